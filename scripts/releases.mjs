// The released commits, whose programs and stored data must keep working. Run as a script, this builds
// each into a folder of that name in the folder given.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { root, WASM_MODULE } from './staleness.mjs';

export const RELEASES = ['474f579', 'd0b5eff'];
export const COMPILER = join(root, 'node_modules', 'typescript', 'bin', 'tsc');

const git = (...args) => execFileSync('git', args, { cwd: root, maxBuffer: 2 ** 28 });

/** Its JavaScript and its types, without an addon. Returns its folder. */
export function buildRelease(commit, parent) {
  if (String(git('rev-parse', '--is-shallow-repository')).trim() === 'true')
    git('fetch', '--quiet', '--unshallow');
  const folder = join(parent, commit);
  mkdirSync(folder);
  const input = git('archive', commit, 'api', 'lib', 'package.json', 'tsconfig.json');
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  // A release that embeds WebAssembly needs some to compile. Run it with the js kernel.
  const embedded = join(folder, relative(root, WASM_MODULE));
  if (existsSync(join(embedded, '..', 'wasm-module.ts'))) copyFileSync(WASM_MODULE, embedded);
  execFileSync(process.execPath, [COMPILER, '--project', folder], { stdio: 'inherit' });
  return folder;
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  for (const commit of RELEASES) buildRelease(commit, process.argv[2]);
