import {
  chmodSync,
  copyFileSync,
  lstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeFile } from '../../lib/shards/files/encode-file';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { SEEDED } from '../support/random';
import {
  blockAt,
  decoded,
  expectBytes,
  expectOriginals,
  flip,
  makeSet,
  SECTOR,
  snapshot,
  verified,
} from './support/sets';

test('repair rewrites only what needs it, byte for byte, and then has nothing to do', async () => {
  const set = await makeSet();
  rmSync(set.shards[0]);
  flip(set.shards[1], blockAt(0));
  truncateSync(set.shards[2], blockAt(2) + 5);
  const sound = snapshot(set.folder).slice(-3);
  const { sets } = await repairFiles([set.folder], {});
  expect(sets[0].written.map(({ path }) => path)).toEqual(set.shards.slice(0, 3));
  expectOriginals(set);
  const after = snapshot(set.folder);
  expect(after.slice(3)).toEqual(sound);
  expect((await repairFiles([set.folder], {})).sets[0].written).toEqual([]);
  expect(snapshot(set.folder)).toEqual(after);
});

test('repair to another folder changes nothing else', async () => {
  const { root, folder, shards, originals } = await makeSet();
  rmSync(shards[0]);
  flip(shards[4], blockAt(1));
  const [before, output] = [snapshot(folder), join(root, 'new', 'disk')];
  await repairFiles([folder], { output });
  expect(readdirSync(output)).toEqual(['data.000.shard', 'data.004.shard']);
  for (const disk of [0, 4])
    expectBytes(readFileSync(join(output, basename(shards[disk]))), originals[disk]);
  expect((await repairFiles([folder], { output })).sets[0].written).toEqual([]);
  expect(snapshot(folder)).toEqual(before);
});

test('whatever the damage, repair mends the stripes that it can and loses no good block', async () => {
  const { folder, shards, originals } = await makeSet();
  const block = (bytes: Buffer, stripe: number) =>
    bytes.subarray(blockAt(stripe), blockAt(stripe + 1));
  const flips = fc.uniqueArray(fc.nat(23), { minLength: 3, maxLength: 12 });
  const property = fc.asyncProperty(flips, async (bad) => {
    for (const [disk, path] of shards.entries()) writeFileSync(path, originals[disk]);
    for (const at of bad) flip(shards[at % 6], blockAt(Math.floor(at / 6)) + 3);
    const damaged = shards.map((path) => readFileSync(path));
    await repairFiles([folder], {});
    for (let stripe = 0; stripe < 4; stripe++) {
      const isLost = bad.filter((at) => Math.floor(at / 6) === stripe).length > 2;
      for (const [disk, path] of shards.entries())
        expectBytes(
          block(readFileSync(path), stripe),
          block((isLost ? damaged : originals)[disk], stripe),
        );
    }
    expect((await repairFiles([folder], {})).sets[0].written).toEqual([]);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 25 });
});

test('a shard that turns up after a partial repair completes it', async () => {
  const set = await makeSet();
  renameSync(set.shards[0], join(set.root, 'found'));
  for (const disk of [1, 2]) flip(set.shards[disk], blockAt(2));
  expect((await repairFiles([set.folder], {})).sets[0].lostStripes).toEqual([{ start: 2, end: 3 }]);
  expect((await verified([set.folder])).health).toBe('unrecoverable');
  await repairFiles([set.folder, join(set.root, 'found')], {});
  expectOriginals(set);
});

test('a missing shard goes back to the folder that has the fewest', async () => {
  const { root, source } = await makeSet();
  const folders = ['a', 'b', 'c'].map((name) => join(root, name));
  const { shards } = await encodeFile(source, folders, {});
  for (const disk of [1, 4]) rmSync(shards[disk]);
  const { sets } = await repairFiles(folders, {});
  expect(sets[0].written.map(({ path }) => path)).toEqual([shards[1], shards[4]]);
});

test('a linked shard is mended where it lies, and keeps its mode', async () => {
  const set = await makeSet();
  const real = join(set.root, 'real');
  renameSync(set.shards[2], real);
  symlinkSync(real, set.shards[2]);
  flip(real, blockAt(0));
  chmodSync(real, 0o640);
  await repairFiles([set.folder], {});
  expectOriginals(set);
  expect(lstatSync(set.shards[2]).isSymbolicLink()).toBe(true);
  expect(statSync(real).mode & 0o777).toBe(0o640);
});

test("a shard under a missing one's name is not overwritten", async () => {
  const { folder, shards, originals, content } = await makeSet();
  copyFileSync(shards[1], shards[0]);
  rmSync(shards[1]);
  await repairFiles([folder], {});
  expectBytes(readFileSync(shards[0]), originals[1]);
  expect(await decoded([folder])).toMatchObject({ health: 'healthy', length: content.length });
});

test('a shard with no header or trailer left is known by its blocks', async () => {
  const set = await makeSet();
  for (const sector of [0, 5, 6]) flip(set.shards[3], sector * SECTOR + 20);
  for (const disk of [0, 1]) rmSync(set.shards[disk]);
  await repairFiles([set.folder], {});
  expectOriginals(set);
});
