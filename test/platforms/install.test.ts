import { cpSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, inject, test } from 'vitest';
import { fromNpm, installed, newProject, nodeRelease, npm, ROOT, run } from './commands';
import { expectFallback, expectWorkingInstall } from './round-trips';

const [scratch, tarball] = [inject('scratch'), inject('tarball')];

/** A PATH with no compiler, make or Python on it. */
function barePath(others: Record<string, string> = {}): NodeJS.ProcessEnv {
  const folder = mkdtempSync(join(scratch, 'path-'));
  const names = ['node', 'npm', 'sh', 'git', 'basename', 'dirname', 'sed', 'uname'];
  for (const name of new Set([...names, ...Object.keys(others)])) {
    symlinkSync(others[name] ?? run(['which', name]).stdout.trim(), join(folder, name));
  }
  return { PATH: folder };
}

const NEWEST = {
  node: nodeRelease(24),
  npm: fromNpm('npm', 'bin', 'npm-cli.js'),
  pnpm: fromNpm('@pnpm', 'exe.linux-x64', 'pnpm'),
};
const pnpmAdd = (what: string) => ['pnpm', 'add', what, '--store-dir', join(scratch, 'pnpm')];

test.each([
  ['npm 12', ['npm', 'install', tarball]],
  ['pnpm', pnpmAdd(tarball)],
])('%s installs the tarball with no flag', (_, command) => {
  const [cwd, env] = [newProject(scratch), barePath(NEWEST)];
  run(command, { cwd, env });
  expectWorkingInstall(cwd, env);
});

test.each(['--ignore-scripts', '--no-ignore-scripts'])(
  'npm install and npm ci with %s and no compiler give the native engine',
  (flag) => {
    const [cwd, env] = [newProject(scratch), barePath()];
    npm(['install', flag, tarball], { cwd, env });
    expectWorkingInstall(cwd, env);
    rmSync(join(cwd, 'node_modules'), { recursive: true });
    npm(['ci', flag], { cwd, env });
    expectWorkingInstall(cwd, env);
  },
);

test('where no prebuild fits, the fallback runs until "npx shardwright build"', () => {
  const cwd = newProject(scratch);
  npm(['install', '--ignore-scripts', tarball], { cwd });
  rmSync(installed(cwd, 'prebuilds'), { recursive: true });
  expectFallback([process.execPath, 'by-require.cjs'], { cwd }, /ENOENT.*linux-x64/);
  run(['npx', '--no', 'shardwright', 'build'], { cwd });
  expect(readdirSync(installed(cwd, 'prebuilds', 'linux-x64'))).toEqual(['shardwright.node']);
  expectWorkingInstall(cwd);
});

// These install the last commit, not the working tree.
const repository = `git+${pathToFileURL(ROOT)}`;

test('an install from git compiles the native engine', () => {
  const cwd = newProject(scratch);
  npm(['install', repository], { cwd });
  expectWorkingInstall(cwd);
});

test('npm 12 installs from git with --allow-git, and with no compiler gives the fallback', () => {
  const [cwd, env] = [newProject(scratch), barePath(NEWEST)];
  expect(npm(['install', repository], { cwd, env, status: 1 }).stderr).toContain('EALLOWGIT');
  npm(['install', '--allow-git=root', repository], { cwd, env });
  expectFallback([process.execPath, 'by-import.mjs'], { cwd, env }, /ENOENT.*linux-x64/);
});

test('pnpm installs from git with an allowBuilds entry', () => {
  // pnpm packs the package with the machine's own npm. Other platforms' binaries would only take time.
  const env = { PATH: `${dirname(NEWEST.pnpm)}:${process.env.PATH}`, ZIG: 'false' };
  const cwd = newProject(scratch);
  const commit = `${repository}#${run(['git', 'rev-parse', 'HEAD'], { cwd: ROOT }).stdout.trim()}`;
  expect(run(pnpmAdd(commit), { cwd, env, status: 1 }).stderr).toContain('allowBuilds');
  writeFileSync(
    join(cwd, 'pnpm-workspace.yaml'),
    `allowBuilds:\n  "shardwright@${commit}": true\n`,
  );
  run(pnpmAdd(commit), { cwd, env });
  expectWorkingInstall(cwd, env);
});

test('a pack that lacks a platform says so', () => {
  const copy = mkdtempSync(join(scratch, 'clone-'));
  for (const name of ['binding.gyp', 'dist', 'native', 'package.json', 'scripts'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const { stderr } = run([process.execPath, 'scripts/cross-build.mjs'], {
    cwd: copy,
    env: { ZIG: 'false' },
  });
  expect(stderr).toMatch(/no binary for darwin-arm64, darwin-x64, .*linux-x64-musl, win32-x64/);
});
