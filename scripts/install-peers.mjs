// Installs the npm packages that tests and benchmarks compare against, if they are missing. One of
// them needs a compiler, so a failure is only a warning, unless the variable CI is set.
import { execFileSync, execSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PEERS } from '../test/peers/load.cjs';

const folder = fileURLToPath(new URL('../test/peers', import.meta.url));
const stdio = ['ignore', 2, 2];

function readJson(...path) {
  return JSON.parse(readFileSync(join(folder, ...path), 'utf8'));
}

function matchesLockFile() {
  return Object.entries(readJson('package-lock.json').packages).every(
    ([path, { version }]) =>
      existsSync(join(folder, path, 'package.json')) &&
      readJson(path, 'package.json').version === version,
  );
}

/** In a process of its own, because a damaged addon can crash whoever loads it. */
function loads(name) {
  const script = `require(${JSON.stringify(name)})`;
  return spawnSync(process.execPath, ['-e', script], { cwd: folder }).status === 0;
}

/** Against the headers that came with this Node, so that node-gyp downloads nothing. */
function compile(name) {
  const prefix = dirname(dirname(process.execPath));
  if (!existsSync(join(prefix, 'include', 'node', 'common.gypi'))) {
    throw new Error(`${name} needs Node's headers, and there are none under ${prefix}`);
  }
  const nodeGyp = createRequire(import.meta.url).resolve('node-gyp/bin/node-gyp.js');
  execFileSync(process.execPath, [nodeGyp, 'rebuild', '--loglevel=error', `--nodedir=${prefix}`], {
    cwd: join(folder, 'node_modules', name),
    stdio,
  });
}

try {
  if (!matchesLockFile()) {
    console.error('Installing the peers...');
    // Without scripts, so that a missing compiler does not cost the peers that need none.
    execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { cwd: folder, stdio });
  }
  if (!loads(PEERS.ronomon)) {
    console.error(`Compiling ${PEERS.ronomon}...`);
    compile(PEERS.ronomon);
  }
  const broken = Object.values(PEERS).filter((name) => !loads(name));
  if (broken.length > 0) throw new Error(`${broken.join(' and ')} did not load`);
} catch (error) {
  console.error(`A peer is missing: ${error.message.split('\n')[0]}`);
  if (process.env.CI) process.exitCode = 1;
  else console.error('The tests and benchmarks that need it will be skipped.');
}
