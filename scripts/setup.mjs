// Installs and builds whatever is missing or out of date, so that a fresh clone needs one command.
import { execFileSync, execSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { CIRCUITS, isStale, root, WASM_MODULE } from './staleness.mjs';

// Progress goes to standard error, as `npm pack` prints the tarball's name on standard output.
const quietly = { cwd: root, stdio: ['ignore', 2, 2] };

const compiler = join(root, 'node_modules', 'typescript', 'bin', 'tsc');
if (![compiler, join(root, 'node_modules', '@yowasp', 'clang')].every(existsSync)) {
  console.error('Installing packages...');
  execSync('npm ci --include=dev --ignore-scripts --no-dry-run', quietly);
}

const circuitBuilder = join('scripts', 'build-circuits.mjs');
const circuitSources = ['lib/circuits', 'lib/algebra/steps.ts', 'lib/codes/matrices.ts'];
if (isStale(CIRCUITS, ...circuitSources, circuitBuilder)) {
  console.error('Deriving the circuits...');
  execFileSync(process.execPath, [circuitBuilder], quietly);
}

const wasmBuilder = join('scripts', 'build-wasm.mjs');
if (isStale(WASM_MODULE, 'native', wasmBuilder)) {
  console.error('Compiling the WebAssembly kernel...');
  execFileSync(process.execPath, [wasmBuilder], quietly);
}

if (isStale(join(root, 'dist', 'index.js'), 'lib', 'tsconfig.json')) {
  console.error('Compiling TypeScript...');
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  execFileSync(process.execPath, [compiler, '--noEmitOnError'], quietly);
}

const esmBuilder = join('scripts', 'build-esm.mjs');
if (isStale(join(root, 'esm', 'index.mjs'), 'lib', 'package.json', esmBuilder)) {
  console.error('Writing the ES modules...');
  execFileSync(process.execPath, [esmBuilder], quietly);
}

const { addonPath, buildAddon } = createRequire(import.meta.url)('../dist/cli/build-addon.js');
if (isStale(addonPath(), 'native', 'binding.gyp')) {
  console.error('Compiling the native addon...');
  try {
    buildAddon({ folder: root, flags: process.env.CI ? ['--', '-Dwerror=1'] : [] });
  } catch (error) {
    // An install from git must still give a working package where there is no compiler.
    if (!process.argv.includes('--addon-optional')) throw error;
    console.error(`${error.message}. The WebAssembly fallback will run instead.`);
  }
}
