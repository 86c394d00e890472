// Fails if anything that a release offered has gone, or no longer fits: an import path, an export, a
// field of a type, or a flag. No flag of this script accepts that.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { buildRelease, COMPILER, RELEASES } from './releases.mjs';
import { root } from './staleness.mjs';

/** The package to check. The tests name a spoiled copy. */
const current = resolve(process.argv[2] ?? root);
const read = (...path) => readFileSync(join(...path), 'utf8');
const exportsOf = (folder) => JSON.parse(read(folder, 'package.json')).exports;

/** Each flag after its command's name, and each command alone. */
function flagsOf(folder) {
  let command;
  return read(folder, 'api', 'command.txt')
    .split('\n')
    .filter(Boolean)
    .map((line) => {
      if (line.startsWith(' ')) return `${command}:${line}`;
      [command] = line.split(/ [[<]/);
      return command;
    });
}

/**
 * A later release may add choices to a union of strings, such as a code or a kind of damage, and give
 * them back. So values are compared with those unions widened, and then no choice may have gone.
 */
const RELATIONS = `
type Opaque = ArrayBufferView | ArrayBufferLike | AbortSignal | Date | { pipe: unknown } | { on: unknown; write: unknown };
type Wide<T> = T extends string ? string
  : T extends Opaque ? T
  : T extends Promise<infer Value> ? Promise<Wide<Value>>
  : T extends AsyncIterable<infer Value> ? AsyncIterable<Wide<Value>>
  : T extends (...args: infer Args) => infer Result
    ? (...args: Extract<{ [At in keyof Args]: Wide<Args[At]> }, unknown[]>) => Wide<Result>
  : T extends object ? { [Key in keyof T]: Wide<T[Key]> } : T;
type Gone<Old, New> = Exclude<keyof Old, keyof New> | {
  [Key in keyof Old & keyof New]-?: Exclude<Extract<Old[Key], string>, New[Key]>
}[keyof Old & keyof New];
declare function none<Name extends never>(): Name;`;

const CHECKS = {
  function: (name) => `((it: Wide<typeof now.${name}>): Wide<typeof before.${name}> => it);`,
  const: (name) => CHECKS.function(name),
  class: (name) =>
    `${CHECKS.interface(name)} none<Gone<typeof before.${name}, typeof now.${name}>>();`,
  interface: (name) => `none<Gone<before.${name}, now.${name}>>();`,
  type: (name) => `none<Exclude<Extract<before.${name}, string>, now.${name}>>();`,
};

/** A program that compiles only if this entry's types still serve where the release's did. */
function witnessFor(path, release) {
  const [before, now] = [release, current].map((folder) =>
    JSON.stringify(join(folder, exportsOf(folder)[path].types).replace(/\.d\.ts$/, '.js')),
  );
  const name = path === '.' ? 'index' : path.slice(2).replace('/', '-');
  const report = read(release, 'api', `${name}.api.md`);
  const exported = report.matchAll(/^export (interface|type|class|function|const) (\w+)(<)?/gm);
  return [
    `import * as before from ${before};`,
    `import * as now from ${now};`,
    RELATIONS,
    'none<Exclude<keyof typeof before, keyof typeof now>>();',
    ...Array.from(exported, ([, kind, symbol, isGeneric]) =>
      CHECKS[kind](isGeneric && kind !== 'function' ? `${symbol}<never>` : symbol),
    ),
  ].join('\n');
}

const scratch = mkdtempSync(join(tmpdir(), 'shardwright-promises-'));
const broken = [];
try {
  for (const commit of RELEASES) {
    const release = buildRelease(commit, scratch);
    const flags = flagsOf(current);
    for (const flag of flagsOf(release))
      if (!flags.includes(flag)) broken.push(`${commit} had ${flag}`);

    const files = [];
    for (const [path, targets] of Object.entries(exportsOf(release))) {
      if (!exportsOf(current)[path]) broken.push(`${commit} had the import path ${path}`);
      else if (targets.types) {
        files.push(`${path.replace(/\W/g, '_')}.ts`);
        writeFileSync(join(release, files.at(-1)), witnessFor(path, release));
      }
    }
    const compilerOptions = {
      strict: true,
      noEmit: true,
      module: 'node16',
      target: 'es2022',
      lib: ['es2023'],
      types: ['node'],
      skipLibCheck: true,
    };
    writeFileSync(join(release, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
    const { status, stdout } = spawnSync(process.execPath, [COMPILER, '--project', release]);
    if (status !== 0) broken.push(`types that ${commit} had no longer fit:\n${stdout}`);
  }
} finally {
  rmSync(scratch, { recursive: true });
}

for (const line of broken) console.error(line);
if (broken.length > 0) process.exitCode = 1;
else console.log(`All that ${RELEASES.join(' and ')} offered is still there.`);
