// Installs the builds of Node that test/platforms runs, if they are missing.
import { execSync } from 'node:child_process';
import { join } from 'node:path';
import { isStale, root } from './staleness.mjs';

const folder = join('test', 'platforms', 'runtimes');
const installed = join(root, folder, 'node_modules', '.package-lock.json');

if (isStale(installed, join(folder, 'package-lock.json'))) {
  console.error('Installing other builds of Node...');
  // Forced, because npm refuses a package for another CPU.
  execSync('npm ci --include=dev --force --ignore-scripts --no-bin-links --no-audit --no-fund', {
    cwd: join(root, folder),
    stdio: ['ignore', 2, 2],
  });
}
