// Installs the runtimes, package managers and cross compiler that test/platforms runs, if they are missing.
import { execFileSync, execSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isStale, root } from './staleness.mjs';

const folder = join('test', 'platforms', 'runtimes');
const quietly = { cwd: join(root, folder), stdio: ['ignore', 2, 2] };

const FROM_CONDA_FORGE = [
  ...[20, 22, 24, 26].map((major) => [
    `node${major}`,
    'linux-64',
    `nodejs=${major}`,
    join('bin', 'node'),
  ]),
  ['node22-windows', 'win-64', 'nodejs=22', 'node.exe'],
  ['zig', 'linux-64', 'zig=0.15', join('bin', 'zig')],
];

for (const [name, platform, wanted, program] of FROM_CONDA_FORGE) {
  const prefix = join(root, folder, 'build', name);
  if (existsSync(join(prefix, program))) continue;
  console.error(`Installing ${name} with micromamba...`);
  rmSync(prefix, { recursive: true, force: true });
  const source = ['--override-channels', '--channel', 'conda-forge', '--platform', platform];
  const flags = ['--yes', '--quiet', '--prefix', prefix];
  execFileSync('micromamba', ['create', ...flags, ...source, wanted], quietly);
}

const installed = join(root, folder, 'node_modules', '.package-lock.json');
if (isStale(installed, join(folder, 'package-lock.json'))) {
  console.error('Installing the others with npm...');
  // Forced, because npm refuses a package for another CPU.
  const flags = '--include=dev --force --ignore-scripts --no-bin-links --no-audit --no-fund';
  execSync(`npm ci ${flags}`, quietly);
}
