// Runs the command: one place for errors, exit codes, JSON and Ctrl-C.
import { writeSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Command, CommanderError } from 'commander';
import { codeOf, messageOf } from '../errors';
import { hasTripsUnderWay } from '../io/file-calls';
import { ioError } from '../io/file-io';
import { ignore } from '../support/waiting';
import { usage, withFlags } from './flags';
import { EXIT, exitCodeFor, type Outcome } from './outcome';
import { addCommands } from './program';
import { Terminal } from './terminal';

const HUNG_MILLISECONDS = 3000;
const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export async function main(argv: readonly string[]): Promise<void> {
  // Otherwise V8 goes on doubling its young heap, and a longer file takes more memory.
  setFlagsFromString('--semi-space-growth-factor=1');
  process.stdout.on('error', ignore).once('error', reportLostOutput);
  process.stderr.on('error', ignore);
  const program = new Command().exitOverride().configureOutput({ outputError: ignore });
  const commandName = (): string | null => namesChosen(program).join(' ') || null;
  let terminal: Terminal | undefined;
  let outcome: Outcome;

  try {
    outcome = { exitCode: EXIT.fine, result: {} };
    await addCommands(program, async (work, flags) => {
      const opened = new Terminal(flags.json === true, flags.quiet === true);
      terminal = opened;
      outcome = await untilInterrupted(opened, async (signal) =>
        work({ terminal: opened, signal }),
      );
    }).parseAsync(argv);
  } catch (thrown) {
    if (thrown instanceof CommanderError && /^commander\.(help|version)/.test(thrown.code)) {
      process.exitCode = thrown.exitCode === 0 ? EXIT.fine : EXIT.usage;
      return;
    }
    const error = thrown instanceof CommanderError ? asUsageError(thrown, commandName()) : thrown;
    const message =
      withFlags(messageOf(error)) +
      (codeOf(error) === 'ERR_INVALID_SPEC' ? helpHint(commandName(), messageOf(error)) : '');
    terminal ??= new Terminal(argv.includes('--json'), false);
    terminal.fail(message);
    outcome = {
      exitCode: exitCodeFor(error),
      result: { error: { code: codeOf(error) ?? 'ERR_IO', message } },
    };
  }

  const { exitCode, result } = outcome;
  terminal?.clearProgress();
  if (terminal?.isJson) {
    terminal.printJson({
      command: commandName(),
      ok: exitCode === EXIT.fine,
      exitCode,
      warnings: [...terminal.warnings],
      ...result,
    });
  }
  process.exitCode = exitCode;
  setInterval(leaveHungCalls, HUNG_MILLISECONDS).unref();
}

/** Node waits at exit for each call to the file system, so only a signal ends it while one hangs. */
function leaveHungCalls(): void {
  const isHung =
    hasTripsUnderWay() || process.getActiveResourcesInfo().some((kind) => kind.startsWith('FSReq'));
  if (!isHung || process.stdout.writableLength + process.stderr.writableLength > 0) return;
  writeSync(2, 'error: the work is over, but a call to a disk still hangs; check the disks\n');
  process.kill(process.pid, 'SIGTERM');
}

/** The command that the arguments name, and its subcommand. */
function namesChosen(parent: Command): string[] {
  const chosen = parent.commands.find((command) => command.name() === parent.args[0]);
  return chosen ? [chosen.name(), ...namesChosen(chosen)] : [];
}

/** Nobody may be listening any more, as after `| head`. Content has its own check for that. */
function reportLostOutput(error: Error): void {
  if (codeOf(error) === 'EPIPE') return;
  new Terminal(false, false).fail(ioError('write', 'standard output', error).message);
  process.once('exit', () => {
    process.exitCode = EXIT.io;
  });
}

function helpHint(command: string | null, message = ''): string {
  return /; (use|lower) /.test(message)
    ? ''
    : `; see "shardwright ${command ? `${command} ` : ''}--help"`;
}

function asUsageError(error: CommanderError, command: string | null): Error {
  const sentence = error.message
    .replace(/^error: /, '')
    .replace(/\n\(Did you mean/, ' (did you mean')
    .replace(/\. Expected/, ': expected')
    .replace(/\.$/, '');
  return usage(sentence + helpHint(command));
}

/** The first signal lets the work clean up, and then ends the process as that signal would have. */
async function untilInterrupted(
  terminal: Terminal,
  work: (signal: AbortSignal) => Promise<Outcome>,
): Promise<Outcome> {
  const controller = new AbortController();
  const stopListening = (): void => {
    for (const name of INTERRUPTS) process.off(name, interrupt);
  };
  const interrupt = (name: NodeJS.Signals): void => {
    stopListening();
    controller.abort(name);
  };
  for (const name of INTERRUPTS) process.on(name, interrupt);
  try {
    return await work(controller.signal);
  } finally {
    stopListening();
    terminal.clearProgress();
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason);
  }
}
