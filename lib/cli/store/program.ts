// `shardwright store`: its commands, their flags and their help.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { examples, onlyOnce, parseCount } from '../flags';
import type { Runner } from '../outcome';
import type * as commands from './commands';
import type { StoreFlags } from './commands';

const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400 };

/** In milliseconds. A bare number is refused, as a guess at its unit could clear a put in progress. */
function parseDuration(text: string): number {
  const match = /^(\d{1,9})\s*([smhd])$/i.exec(text.trim());
  if (match)
    return 1000 * Number(match[1]) * SECONDS[match[2].toLowerCase() as keyof typeof SECONDS];
  if (text === '0') return 0;
  throw new InvalidArgumentError('Expected a time with its unit, such as 30m, 12h or 2d.');
}

function parsePair(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const cut = text.indexOf('=');
  if (cut < 1) throw new InvalidArgumentError('Expected NAME=VALUE.');
  return { ...earlier, [text.slice(0, cut)]: text.slice(cut + 1) };
}

export function addStoreCommands(program: Command, run: Runner): void {
  const store = program
    .command('store')
    .description('use and look after an object store')
    .addOption(
      new Option('--config <file>', 'a JSON file with the spec and the disks').env(
        'SHARDWRIGHT_STORE',
      ),
    )
    .addHelpText(
      'after',
      examples(
        `echo '{"spec": {"code": "raid5", "data": 2}, "disks": ["a", "b", "c"]}' > store.json`,
        'shardwright store put photos/cat.jpg cat.jpg --config store.json',
        'shardwright store repair --config store.json',
      ),
    );
  const add = (usage: string, description: string): Command => {
    const command = store.command(usage).description(description);
    // Loaded late, so that the other commands start no slower for it.
    return command.action(() => {
      const flags = command.optsWithGlobals<StoreFlags>();
      const { runStoreCommand }: typeof commands = require('./commands');
      return run((context) => runStoreCommand(command.name(), command.args, flags, context), flags);
    });
  };
  const addScan = (usage: string, description: string): Command =>
    add(usage, description)
      .option('--after <key>', 'resume past this key')
      .option('--concurrency <count>', 'keys to work on at once (default: 8)', parseCount);

  add('status', "show the store's id and the state of each disk");
  add('put <key> <file>', 'store a file, or standard input for -')
    .option('--content-type <type>', 'kept with the object')
    .option('--meta <name=value>', 'kept with the object; may be repeated', parsePair);
  add('get <key>', 'write an object to standard output or a file')
    .option('-o, --output <file>', 'the file to write (default: standard output)', onlyOnce)
    .option('-f, --force', 'replace an existing file');
  add('stat <key>', "show an object's size, checksum and metadata");
  add('list [prefix]', 'list the objects in the order of their keys')
    .option('--delimiter <text>', 'fold the keys that go on past this, as with /')
    .option('--after <key>', 'start past this key')
    .option('--limit <count>', 'stop after this many', parseCount);
  add('delete <key>', 'delete an object');
  addScan('verify [key]', 'read every byte of one object or all, and write nothing').option(
    '--deep',
    "also check the parity equations and the content's checksum",
  );
  addScan('repair [key]', 'restore what is missing or damaged, and clear leftovers')
    .option('--adopt', 'take in every blank disk, also new ones that widen the store')
    .option('--recode', "rewrite the objects that are in another code into the store's")
    .option('--rollback', 'where the latest version is lost for good, restore the one before')
    .option('--no-scrub', 'restore only missing shards, reading the least that the code allows')
    .option(
      '--grace <time>',
      'leave younger leftovers, for puts in progress (default: 1d)',
      parseDuration,
    );
}
