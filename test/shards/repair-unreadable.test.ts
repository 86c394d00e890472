import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { type Hook, systemError, withHook } from './support/faults';
import { blockAt, decoded, expectBytes, flip, makeSet } from './support/sets';

test('a partial repair keeps a shard of which nothing can be read today', async () => {
  const { folder, shards, originals, content } = await makeSet();
  for (const disk of [0, 1]) flip(shards[disk], blockAt(1));
  const offline: Hook = ({ name, path }, proceed) =>
    name === 'readv' && path === shards[2] ? Promise.reject(systemError('EIO')) : proceed();
  const { sets } = await withHook(offline, () => repairFiles([folder], {}));
  expect(sets[0].health).toBe('unrecoverable');
  expectBytes(readFileSync(shards[2]), originals[2]);
  expectBytes((await decoded([folder])).bytes, content);
});
