import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { expectBytes, makeSet } from '../shards/support/sets';
import { run } from './run';

test('with the content on standard output, standard error is JSON and nothing else', async () => {
  const { root, shards, content } = await makeSet();
  const args = ['decode', 'shards', '-o', '-', '--json'];
  rmSync(shards[0]);
  const damaged = run(root, args);
  expectBytes(damaged.bytes, content);
  expect(JSON.parse(damaged.err)).toMatchObject({ ok: true, warnings: ['shard 0: missing'] });
  for (const disk of [1, 2]) rmSync(shards[disk]);
  expect(JSON.parse(run(root, args).err).error.code).toBe('ERR_UNRECOVERABLE');
});
