// Installs and builds whatever is missing or out of date, so that a fresh clone needs one command.
import { execFileSync, execSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
// Progress goes to standard error, as `npm pack` prints the tarball's name on standard output.
const quietly = { cwd: root, stdio: ['ignore', 2, 2] };

function newestChange(path) {
  const stats = statSync(path);
  if (!stats.isDirectory()) return stats.mtimeMs;
  const entries = readdirSync(path).filter((name) => name !== 'build');
  return Math.max(0, ...entries.map((name) => newestChange(join(path, name))));
}

function isStale(product, ...sources) {
  if (!existsSync(product)) return true;
  return sources.some((source) => newestChange(join(root, source)) > statSync(product).mtimeMs);
}

const compiler = join(root, 'node_modules', 'typescript', 'bin', 'tsc');
if (!existsSync(compiler)) {
  console.error('Installing packages...');
  execSync('npm ci --include=dev --ignore-scripts --no-dry-run', quietly);
}

if (isStale(join(root, 'dist', 'index.js'), 'lib', 'tsconfig.json')) {
  console.error('Compiling TypeScript...');
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  execFileSync(process.execPath, [compiler, '--noEmitOnError'], quietly);
}

const { addonPath, buildAddon } = createRequire(import.meta.url)('../dist/cli/build-addon.js');
if (isStale(addonPath(), 'native')) {
  console.error('Compiling the native addon...');
  try {
    buildAddon({ folder: root, flags: process.env.CI ? ['--', '-Dwerror=1'] : [] });
  } catch (error) {
    // An install from git must still give a working package where there is no compiler.
    if (!process.argv.includes('--addon-optional')) throw error;
    console.error(`${error.message}. The JavaScript fallback will run instead.`);
  }
}
