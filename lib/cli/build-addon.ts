// Compiles the addon from the shipped source, for platforms that have no prebuilt binary.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { platformName } from '../engine/addon-file';
import { ShardwrightError } from '../errors';

const PACKAGE_ROOT = join(__dirname, '..', '..');
const NODE_FOLDER = dirname(process.execPath);

export function addonPath(platform = platformName()): string {
  return join(PACKAGE_ROOT, 'prebuilds', platform, 'shardwright.node');
}

/** The project's own if it has one, else the one that comes with npm. */
function findNodeGyp(): string {
  const script = 'node-gyp/bin/node-gyp.js';
  const npmFolders = [join(NODE_FOLDER, '..', 'lib'), NODE_FOLDER].map((base) =>
    join(base, 'node_modules', 'npm'),
  );
  try {
    return require.resolve(script, { paths: [PACKAGE_ROOT, process.cwd(), ...npmFolders] });
  } catch (cause) {
    if (process.env.npm_config_node_gyp) return process.env.npm_config_node_gyp;
    const message = 'node-gyp was not found; install it with "npm install node-gyp"';
    throw new ShardwrightError('ERR_UNSUPPORTED', message, { cause });
  }
}

/** Most installations of Node carry their headers, and node-gyp then downloads nothing. */
function headerFlags(): string[] {
  const prefix = dirname(NODE_FOLDER);
  return existsSync(join(prefix, 'include', 'node', 'common.gypi')) ? [`--nodedir=${prefix}`] : [];
}

export interface BuildOptions {
  /** The folder with the binding.gyp to build. */
  readonly folder?: string;
  readonly platform?: string;
  readonly flags?: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
}

/** Returns the path of the new binary. The compiler's output goes to standard error. */
export function buildAddon(options: BuildOptions = {}): string {
  const { folder = join(PACKAGE_ROOT, 'native'), flags = [], env = process.env } = options;
  const { status } = spawnSync(
    process.execPath,
    [findNodeGyp(), 'rebuild', '--loglevel=error', '--jobs=max', ...headerFlags(), ...flags],
    { cwd: folder, env, stdio: ['ignore', 2, 2] },
  );
  if (status !== 0) {
    throw new ShardwrightError(
      'ERR_UNSUPPORTED',
      'the addon did not compile; it needs Python 3, make and a C++17 compiler',
    );
  }
  // Renamed into place, because writing over a loaded library crashes whoever has it loaded.
  const target = addonPath(options.platform);
  mkdirSync(dirname(target), { recursive: true });
  copyFileSync(join(folder, 'build', 'Release', 'shardwright.node'), `${target}.new`);
  renameSync(`${target}.new`, target);
  return target;
}
