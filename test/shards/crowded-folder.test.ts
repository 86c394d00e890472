// One set among many is found by its files' names, and only where that gives the same answer.
import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { temporaryName } from '../../lib/io/temporaries';
import { encodeShards } from '../../lib/shards';
import { decodeFile, verifyFiles } from '../../lib/shards/files';
import { FileInput } from '../../lib/shards/files/file-input';
import { upTo } from '../support/patterns';
import { expectRejection } from '../support/refusals';
import { blockAt, decoded, expectBytes, flip, makeSet, noise } from './support/sets';

const name = 'data';

async function crowdedSet(options = {}) {
  const set = await makeSet(undefined, options);
  for (const at of upTo(50))
    for (const [disk, shard] of encodeShards(noise(1), { name: `n${at}`, sectorSize: 1 }).entries())
      writeFileSync(join(set.folder, `n${at}.00${disk}.shard`), shard);
  const opens = vi.spyOn(FileInput.prototype, 'open');
  onTestFinished(() => opens.mockRestore());
  const strangersOpened = () =>
    opens.mock.contexts.filter((input) => /n\d+\.00/.test((input as FileInput).source)).length;
  return { ...set, strangersOpened };
}

test.each([4, 30])('no other file is opened, with %i data shards', async (data) => {
  const set = await crowdedSet({ spec: { code: 'reed-solomon', data, parity: 2 } });
  expect((await verifyFiles(set.folder, { name })).sets).toMatchObject([{ health: 'healthy' }]);
  rmSync(set.shards[0]);
  writeFileSync(set.shards[1], 'junk');
  const { bytes, health } = await decoded([set.folder], { name });
  expectBytes(bytes, set.content);
  expect([health, set.strangersOpened()]).toEqual(['damaged', 0]);
});

test('a renamed shard still counts, where it is needed or is asked about', async () => {
  const set = await crowdedSet();
  for (const disk of [4, 5]) renameSync(set.shards[disk], join(set.folder, `moved${disk}`));
  expect((await verifyFiles(set.folder, { name })).sets).toMatchObject([{ health: 'healthy' }]);
  flip(set.shards[0], blockAt(2));
  expectBytes((await decoded([set.folder], { name })).bytes, set.content);
});

test('a set that is being replaced gives way to the new one', async () => {
  const set = await crowdedSet();
  const newer = noise(100, 2);
  for (const [disk, shard] of encodeShards(newer, { name }).entries())
    writeFileSync(
      disk === 0 ? set.shards[0] : join(set.folder, temporaryName(name, 'encoding')),
      shard,
    );
  expectBytes((await decoded([set.folder], { name })).bytes, newer);
});

test("another set's shard is never replaced by the output", async () => {
  const set = await crowdedSet();
  const output = join(set.folder, 'n3.001.shard');
  const before = readFileSync(output);
  await expectRejection(decodeFile(set.folder, output, { name, force: true }), 'ERR_EXISTS');
  expectBytes(readFileSync(output), before);
});
