// Runs programs as a user would, outside this repository.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(__dirname, '..', '..');

export interface RunOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  status?: number;
}

/** What `npm run` and the caller set for this repository must not reach another project. */
const INHERITED = Object.entries(process.env).filter(
  ([name]) =>
    !/^(npm_config_local_prefix|npm_config_node_gyp|npm_package_|SHARDWRIGHT_|NODE_PATH)/.test(
      name,
    ),
);

/** Throws, with all that the program printed, unless it ends with `status`. */
export function run([file, ...args]: readonly string[], { cwd, env, status = 0 }: RunOptions = {}) {
  const result = spawnSync(file, args, {
    cwd,
    env: { ...Object.fromEntries(INHERITED), ...env },
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    timeout: 590_000,
  });
  if (result.status === status) return result;
  const ending = result.error ?? result.signal ?? result.status;
  throw new Error(`${file} ${args.join(' ')}: ${ending}\n${result.stdout}${result.stderr}`);
}

export function npm(args: readonly string[], options: RunOptions) {
  return run(['npm', ...args, '--prefer-offline', '--no-audit', '--no-fund'], options);
}

/** An empty project, with the scripts of children/ in it. */
export function newProject(parent: string): string {
  const folder = mkdtempSync(join(parent, 'a project '));
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  cpSync(join(__dirname, 'children'), folder, { recursive: true });
  return folder;
}

export function installed(project: string, ...path: string[]): string {
  return join(project, 'node_modules', 'shardwright', ...path);
}

const RUNTIMES = join(__dirname, 'runtimes');

/** A file of what scripts/install-runtimes.mjs takes from conda-forge. */
export function fromCondaForge(...path: string[]): string {
  return join(RUNTIMES, 'build', ...path);
}

export const ZIG = fromCondaForge('zig', 'bin', 'zig');

/** A file of a package in runtimes/package.json. */
export function fromNpm(...path: string[]): string {
  return join(RUNTIMES, 'node_modules', ...path);
}

export function nodeRelease(major: number): string {
  return fromCondaForge(`node${major}`, 'bin', 'node');
}
