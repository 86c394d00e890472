import { closeSync, existsSync, openSync } from 'node:fs';
import { expect, test } from 'vitest';
import { makeSet } from '../shards/support/sets';
import { run } from './run';

test
  .runIf(existsSync('/dev/full'))
  .each([
    [['verify', 'shards', '--json']],
    [['inspect', 'shards']],
    [['decode', 'shards', '-o', '-']],
  ])('%j onto a full disk exits 6', async (args) => {
  const { root } = await makeSet();
  const full = openSync('/dev/full', 'w');
  const { status, err } = run(root, args, { stdio: ['ignore', full, 'pipe'] });
  closeSync(full);
  expect(err).toMatch(/^error: cannot write standard output: no space left[^\n]*\n$/);
  expect(status).toBe(6);
});
