// Files under the codes whose repairs are cheap, and whose losses are not told by a count.
import { readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { Spec } from '../../lib';
import { decodeShards, encodeShards } from '../../lib/shards';
import { encodeFile, repairFiles, verifyFiles } from '../../lib/shards/files';
import { FileInput } from '../../lib/shards/files/file-input';
import { decodeStream } from '../../lib/shards/stream';
import { run } from '../cli/run';
import { expectRefusal } from '../support/refusals';
import { withWrongByte } from '../support/wrong-byte';
import {
  decoded,
  expectBytes,
  expectOriginals,
  flip,
  makeSet,
  noise,
  scratch,
} from './support/sets';
import { bytesOf } from './support/streams';

const LRC: Spec = { code: 'lrc', data: 12, groups: 2, globalParity: 2 };
const CLAY: Spec = { code: 'clay', data: 8, parity: 4 };
const DECODABLE = [0, 1, 6, 7];
const kept = <Item>(items: Item[]) => items.filter((_, disk) => !DECODABLE.includes(disk));

function countReads(): () => number {
  const spies = (['read', 'fetch'] as const).map((name) => vi.spyOn(FileInput.prototype, name));
  onTestFinished(() => void vi.restoreAllMocks());
  return () => spies.flatMap(({ mock }) => mock.calls).reduce((sum, [, length]) => sum + length, 0);
}

test.each<[Spec, number]>([
  [LRC, 0.52],
  [CLAY, 0.37],
])('%j is refilled from at most %d of its content', async (spec, most) => {
  const set = await makeSet(noise(12 * 512 * 4092), { spec });
  rmSync(set.shards[5]);
  const bytesRead = countReads();
  const { sets } = await repairFiles(set.folder, { scrub: false });
  expect(sets[0]).toMatchObject({
    health: 'damaged',
    contentMatches: null,
    written: [{ disk: 5 }],
  });
  expect(bytesRead() / set.content.length).toBeGreaterThan(0.3);
  expect(bytesRead() / set.content.length).toBeLessThan(most);
  expectOriginals(set);
});

test('--no-scrub reads around a bad block and says so, and leaves those that it does not need', async () => {
  const set = await makeSet(noise(200_000), { spec: LRC });
  rmSync(set.shards[0]);
  for (const disk of [1, 9]) flip(set.shards[disk], 4096 * (1 + (disk % 4)));
  flip(set.shards[15], 4096 * 4);
  const { status, out, err } = run(set.root, ['repair', 'shards', '--no-scrub']);
  expectBytes(readFileSync(set.shards[0]), set.originals[0]);
  expect(out).toMatch(/shard 1 .*checksum/);
  expect(out).not.toMatch(/shard 15/);
  expect([status, err]).toEqual([1, expect.stringMatching(/without --no-scrub/)]);
  expect(run(set.root, ['repair', 'shards']).status).toBe(0);
  expectOriginals(set);
});

test('a set with a shard of the wrong size is scrubbed after all', async () => {
  const set = await makeSet(noise(200_000), { spec: LRC });
  rmSync(set.shards[0]);
  truncateSync(set.shards[9], 10_000);
  expect((await repairFiles(set.folder, { scrub: false })).sets[0].contentMatches).toBe(true);
  expectOriginals(set);
});

test('twelve shards of an LRC that decode are a set of their own beside a namesake', async () => {
  const set = await makeSet(noise(50_000), { spec: LRC });
  const other = scratch();
  await encodeFile(set.source, [other]);
  for (const disk of DECODABLE) rmSync(set.shards[disk]);
  const { sets, ignored } = await verifyFiles([set.folder, other]);
  expect([sets.map(({ health }) => health).sort(), ignored]).toEqual([['damaged', 'healthy'], []]);
  expectBytes((await decoded([set.folder])).bytes, set.content);
  await repairFiles(set.folder, { scrub: false });
  expectOriginals(set);
});

test('they make a list ambiguous, and are read without waiting for the streams that stall', async () => {
  const content = noise(50_000);
  const shards = encodeShards(content, { spec: LRC });
  expectBytes(decodeShards(kept(shards)), content);
  expectRefusal(() => decodeShards(shards.slice(4)), 'ERR_UNRECOVERABLE');
  expectRefusal(() => decodeShards([...kept(shards), ...encodeShards(content)]), 'ERR_AMBIGUOUS');
  const sources = [...kept(shards), ...DECODABLE.map(() => new PassThrough())];
  expectBytes(await bytesOf(decodeStream(sources, { stallTimeout: 1 })), content);
});

async function refilledFromWrongBlock(spec: Spec, missing: number[]) {
  const set = await makeSet(noise(40_000), { spec });
  writeFileSync(set.shards[1], withWrongByte(set.originals[1], 4096, 4096));
  for (const disk of missing) rmSync(set.shards[disk]);
  await repairFiles(set.folder, { scrub: false });
  return set;
}

test.each<[Spec, number[]]>([
  [{ code: 'reed-solomon', data: 12, parity: 4 }, [0, 2]],
  [LRC, [0, 6]],
  [CLAY, [0, 2]],
])('a refill of %j that reads all the data spreads no wrong block', async (spec, missing) => {
  expectOriginals(await refilledFromWrongBlock(spec, missing));
});

test.each([LRC, CLAY])('a scrub undoes a refill of %j from a wrong block', async (spec) => {
  const set = await refilledFromWrongBlock(spec, [0]);
  expect(readFileSync(set.shards[0]).equals(set.originals[0])).toBe(false);
  expect((await repairFiles(set.folder)).sets[0].health).toBe('damaged');
  expectOriginals(set);
});

test('a repair locates more wrong shards than it could try', async () => {
  const spec: Spec = { code: 'reed-solomon', data: 10, parity: 6 };
  const set = await makeSet(noise(100_000), { spec, blockSize: 4096 });
  for (const disk of [1, 4, 12])
    writeFileSync(set.shards[disk], withWrongByte(set.originals[disk], 4096, 4096));
  const [{ damage }] = (await repairFiles(set.folder)).sets;
  expect(damage.map(({ kind, disk }) => `${kind} ${disk}`)).toEqual(
    [1, 4, 12].map((disk) => `inconsistent ${disk}`),
  );
  expectOriginals(set);
});

test('an LRC over four folders can spare any one, until a block is bad', async () => {
  const root = scratch();
  const folders = ['a', 'b', 'c', 'd'].map((name) => join(root, name));
  const { shards } = await encodeFile(noise(50_000), folders, { spec: LRC, name: 'data' });
  for (const folder of folders) await decoded(folders.filter((other) => other !== folder));
  expect((await verifyFiles(folders)).sets[0].folders).toEqual({ count: 4, margin: 1 });
  flip(shards[0], 4096);
  expect((await verifyFiles(folders)).sets[0].folders).toEqual({ count: 4, margin: 0 });
});

test('encode warns of shards that are mostly padding, and names the way out', async () => {
  const { root } = await makeSet(noise(3));
  const encode = ['encode', 'data', '--code', 'clay', '--data', '8', '--parity', '4', '-o'];
  expect(run(root, [...encode, 'padded']).err).toMatch(/mostly padding.*--sector-size/);
  expect(run(root, [...encode, 'tight', '--sector-size', '1']).err).not.toMatch(/padding/);
});
