import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratch } from '../shards/support/sets';
import { COMMAND } from './run';

test.skipIf(process.platform === 'win32')(
  'one Ctrl-C ends the wait for a pipe to open',
  async () => {
    const root = scratch();
    execFileSync('mkfifo', [join(root, 'pipe')]);
    const preload = join(__dirname, 'signal-at.cjs');
    const child = spawn(process.execPath, ['-r', preload, COMMAND, 'encode', 'pipe', '-o', 'out'], {
      cwd: root,
      env: { ...process.env, SIGNAL: 'SIGINT', SIGNAL_AT: '0', SIGNAL_ON: 'open' },
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    expect(await once(child, 'exit')).toEqual([null, 'SIGINT']);
    expect(readdirSync(root)).toEqual(['pipe']);
  },
);
