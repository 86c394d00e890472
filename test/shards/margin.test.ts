import { rmSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sectorDisk } from '../support/specs';
import { blockAt, flip, makeSet, noise, SECTOR, verified } from './support/sets';

test('the margin is that of the worst stripe', async () => {
  const { folder, shards } = await makeSet();
  expect((await verified([folder])).margin).toEqual({ disks: 2, blocks: 0 });
  flip(shards[0], blockAt(0));
  flip(shards[1], blockAt(1));
  expect((await verified([folder])).margin).toEqual({ disks: 1, blocks: 0 });
  rmSync(shards[5]);
  expect(await verified([folder])).toMatchObject({ health: 'damaged', margin: { disks: 0 } });
});

test('an SD code counts disks and sectors apart', async () => {
  const { folder, shards } = await makeSet(noise(9000), { spec: sectorDisk('sd', [4, 2, 1, 2]) });
  flip(shards[0], SECTOR);
  expect((await verified([folder])).margin).toEqual({ disks: 1, blocks: 1 });
});

test('a set cannot spare the only shard that still knows its length', async () => {
  const { folder, shards } = await makeSet();
  for (const path of shards.slice(2)) truncateSync(path, blockAt(4));
  flip(shards[1], blockAt(5));
  expect((await verified([folder])).margin.disks).toBe(1);
  flip(shards[1], blockAt(4));
  expect(await verified([folder])).toMatchObject({ health: 'damaged', margin: { disks: 0 } });
  rmSync(shards[0]);
  expect((await verified([folder])).health).toBe('unrecoverable');
});
