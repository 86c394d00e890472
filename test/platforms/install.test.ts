import { mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, inject, test } from 'vitest';
import { installed, newProject, npm, ROOT, run } from './commands';
import { expectFallback, expectWorkingInstall } from './round-trips';

const [scratch, tarball] = [inject('scratch'), inject('tarball')];

/** A PATH with no compiler, make or Python on it. */
function barePath(...extras: string[]): NodeJS.ProcessEnv {
  const folder = mkdtempSync(join(scratch, 'path-'));
  for (const name of ['node', 'npm', 'sh', ...extras]) {
    symlinkSync(run(['which', name]).stdout.trim(), join(folder, name));
  }
  return { PATH: folder };
}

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

// These two install the last commit, not the working tree.
const repository = `git+${pathToFileURL(ROOT)}`;

test('an install from git compiles the native engine', () => {
  const cwd = newProject(scratch);
  npm(['install', repository], { cwd });
  expectWorkingInstall(cwd);
});

test('an install from git with no compiler gives the fallback', () => {
  const [cwd, env] = [newProject(scratch), barePath('git', 'basename', 'sed', 'uname')];
  npm(['install', repository], { cwd, env });
  expectFallback([process.execPath, 'by-import.mjs'], { cwd, env }, /ENOENT.*linux-x64/);
});
