import { type SpawnSyncOptions, spawnSync } from 'node:child_process';
import { join } from 'node:path';

/** It runs the built package in dist/. */
export const COMMAND = join(__dirname, '..', '..', 'bin', 'shardwright.js');

export function run(cwd: string, args: readonly string[], options: SpawnSyncOptions = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [COMMAND, ...args], {
    cwd,
    // Only there to end a hang, which vitest cannot do during a synchronous call.
    timeout: 170_000,
    ...options,
  });
  return { status, bytes: stdout as Buffer, out: String(stdout), err: String(stderr) };
}
