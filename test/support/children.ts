import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';
import { platformName } from '../../lib/engine/addon-file';

const ROOT = join(__dirname, '..', '..');

export const ADDON_FILE =
  process.env.SHARDWRIGHT_ADDON || join(ROOT, 'prebuilds', platformName(), 'shardwright.node');

/**
 * Runs a script of test/engine/children, which uses the built package in dist/. It must end by
 * itself with status 0, and print its findings as JSON.
 */
export function runChild(script: string, args: string[] = [], env: NodeJS.ProcessEnv = {}) {
  const file = join(ROOT, 'test', 'engine', 'children', script);
  const { status, signal, stdout, stderr } = spawnSync(
    process.execPath,
    ['--expose-gc', file, ...args],
    // The timeout only ends a hang, which vitest cannot do during a synchronous call.
    { encoding: 'utf8', env: { ...process.env, ...env }, timeout: 170_000 },
  );
  expect({ status, signal }, stderr).toEqual({ status: 0, signal: null });
  return { report: JSON.parse(stdout), stderr };
}
