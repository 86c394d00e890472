import { copyFileSync, readdirSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { blockAt, expectOriginals, flip, makeSet, noise, snapshot } from './support/sets';

test.each(['free', 'taken'])(
  'repairing the same files again writes nothing: name %s',
  async (name) => {
    const { folder, shards } = await makeSet();
    rmSync(shards[5]);
    if (name === 'taken') copyFileSync((await makeSet(noise(9))).shards[5], shards[5]);
    expect((await repairFiles(shards.slice(0, 5), {})).sets[0].written).toHaveLength(1);
    const before = snapshot(folder);
    expect((await repairFiles(shards.slice(0, 5), {})).sets[0].written).toEqual([]);
    expect(snapshot(folder)).toEqual(before);
  },
);

test('one named shard is mended from those beside it', async () => {
  const set = await makeSet();
  flip(set.shards[1], blockAt(1));
  await repairFiles([set.shards[1]], {});
  expectOriginals(set);
  expect(readdirSync(set.folder)).toHaveLength(6);
});
