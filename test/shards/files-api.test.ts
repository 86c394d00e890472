// What shardwright/files adds to the operations that the other tests put through their paces.
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { decodeShards } from '../../lib/shards';
import { decodeFile, encodeFile, repairFiles, verifyFiles } from '../../lib/shards/files';
import { expectRejection } from '../support/refusals';
import { expectBytes, expectOriginals, makeSet, noise, scratch } from './support/sets';
import { collector } from './support/streams';

test('a single path will do, and options may be left out', async () => {
  const set = await makeSet();
  rmSync(set.shards[1]);
  expect((await verifyFiles(set.folder)).sets).toMatchObject([{ health: 'damaged' }]);
  await decodeFile(set.folder, join(set.root, 'out'));
  expectBytes(readFileSync(join(set.root, 'out')), set.content);
  expect((await repairFiles(set.folder)).sets[0].written).toEqual([
    { disk: 1, path: set.shards[1] },
  ]);
  expectOriginals(set);
});

test('bytes and streams are encoded under a name, and are released without one', async () => {
  const [folder, content] = [scratch(), noise(9999)];
  const { shards, modified } = await encodeFile(content, folder, { name: 'x', modified: 5 });
  expect([shards[0], modified]).toEqual([join(folder, 'x.000.shard'), 5]);
  expectBytes(decodeShards(shards.map((path) => readFileSync(path))), content);
  const stream = Readable.from([content]);
  await expectRejection(encodeFile(stream, folder), 'ERR_INVALID_ARGUMENT', /the name option/);
  expect(stream.destroyed).toBe(true);
});

test('an output stream is ended on success, and destroyed on failure', async () => {
  const { folder, shards, content } = await makeSet();
  const [good, bad] = [collector(), collector()];
  await decodeFile(folder, good);
  expectBytes(good.bytes(), content);
  await expectRejection(decodeFile(shards.slice(3), bad), 'ERR_UNRECOVERABLE');
  expect([good.writableFinished, bad.writableFinished, bad.destroyed]).toEqual([true, false, true]);
});

test("one call does not clear another's unfinished files as leftovers", async () => {
  const [folder, content] = [scratch(), noise(9999)];
  const source = new Readable({ read() {} });
  const slow = encodeFile(source, folder, { name: 'x', force: true });
  await expect.poll(() => readdirSync(folder).length).toBe(6);
  await expectRejection(encodeFile([7 as never], folder, { name: 'x' }), 'ERR_INVALID_ARGUMENT');
  source.push(content);
  source.push(null);
  await slow;
  expect((await verifyFiles(folder, { deep: true })).sets).toMatchObject([{ health: 'healthy' }]);
});

test('wrong arguments are refused before anything is made', async () => {
  const { source, folder, root } = await makeSet();
  const out = join(root, 'out');
  for (const [call, message] of [
    [() => encodeFile(source, []), /folders/],
    [() => encodeFile(source, [out, '']), /folders\[1\]/],
    [() => encodeFile(7 as never, out), /source/],
    [() => encodeFile(source, out, { data: 10 } as never), /"data"/],
    [() => encodeFile(source, out, { force: 'no' as never }), /force/],
    [() => decodeFile(folder, undefined as never), /output/],
    [() => decodeFile(folder, out, { onProgress: 1 as never }), /onProgress/],
    [() => verifyFiles([folder, 3 as never]), /paths\[1\]/],
    [() => verifyFiles(folder, { id: 3 as never }), /id/],
    [() => repairFiles(folder, { output: '' }), /output/],
    [() => repairFiles(folder, { threads: 0 }), /threads/],
  ] as const) {
    await expectRejection(call(), 'ERR_INVALID_ARGUMENT', message);
  }
  expect(existsSync(out)).toBe(false);
});
