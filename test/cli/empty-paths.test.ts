import { readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { makeSet } from '../shards/support/sets';
import { run } from './run';

test.each([
  ['encode', 'data', ''],
  ['encode', 'data', '-'],
  ['repair', 'shards', '-'],
  ['repair', 'shards', ''],
  ['decode', 'shards', ''],
  ['decode', 'shards', 'new/'],
])('%s %s -o "%s" is wrong usage, and writes nothing', async (command, input, output) => {
  const { root, shards } = await makeSet();
  rmSync(shards[0]);
  const before = readdirSync(root, { recursive: true });
  expect(run(root, [command, input, '-o', output]).status).toBe(3);
  expect(readdirSync(root, { recursive: true })).toEqual(before);
});
