import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeShards } from '../../lib/shards';
import {
  decodeFiles,
  encodeFile,
  encodeFiles,
  repairFiles,
  verifyFiles,
} from '../../lib/shards/files';
import { upTo } from '../support/patterns';
import { expectRejection } from '../support/refusals';
import { type Hook, withHook } from './support/faults';
import { decoded, expectBytes, noise, scratch } from './support/sets';

function withFiles(...names: string[]) {
  const root = scratch();
  mkdirSync(join(root, 'other'));
  const sources = names.map((name) => join(root, name));
  for (const [at, path] of sources.entries()) writeFileSync(path, noise(1000 * (at + 1), at));
  const failures: { error: unknown }[] = [];
  return {
    root,
    sources,
    folder: join(root, 'shards'),
    out: join(root, 'out'),
    failures,
    onFailure: (failure: { error: unknown }) => failures.push(failure),
  };
}

test('files go out and come back, past those that fail, under one count of progress', async () => {
  const { root, sources, folder, out, failures, onFailure } = withFiles('a', 'b', 'c');
  const counts: unknown[] = [];
  const options = { onFailure, onProgress: (...count: unknown[]) => counts.push(count.join('/')) };
  await encodeFiles([sources[0], join(root, 'none'), root, ...sources], folder, options);
  expect(counts.splice(0)).toEqual(['1000/6000', '3000/6000', '6000/6000']);
  expect(failures.splice(0)).toMatchObject([{ source: join(root, 'none') }, { source: root }]);

  for (const disk of [0, 1, 2]) rmSync(join(folder, `b.00${disk}.shard`));
  const { sets } = await decodeFiles(folder, out, options);
  expect([counts[0], counts.at(-1)]).toEqual(['1000/6000', '6000/6000']);
  expect(failures).toMatchObject([{ name: 'b', error: { code: 'ERR_UNRECOVERABLE' } }]);
  expect([readdirSync(out), sets.map(({ output }) => output)]).toEqual([
    ['a', 'c'],
    [join(out, 'a'), join(out, 'c')],
  ]);
  expectBytes(readFileSync(join(out, 'c')), readFileSync(sources[2]));
});

test('without a listener, the first error is thrown once the rest are done', async () => {
  const { root, sources, folder } = withFiles('a');
  await expectRejection(encodeFiles([join(root, 'none'), ...sources], folder), 'ERR_IO');
  expect(readdirSync(folder)).toHaveLength(6);
});

test('not even force lets one file of a call replace the shards of another', async () => {
  const { sources, folder, failures, onFailure } = withFiles('a', 'other/a');
  await encodeFiles(sources, folder, { force: true, onFailure });
  expect(failures).toMatchObject([{ source: sources[1], error: { code: 'ERR_EXISTS' } }]);
  expectBytes((await decoded([folder])).bytes, readFileSync(sources[0]));
});

test('two sets of one name are both refused, and nothing lands outside the folder', async () => {
  const { root, sources, folder, out, failures, onFailure } = withFiles(
    'a',
    'other/a',
    'b',
    'link',
  );
  await encodeFiles([sources[0], ...sources.slice(2)], folder);
  await encodeFile(sources[1], join(root, 'more'));
  // A set without a name of its own goes by that of its files.
  for (const [disk, shard] of encodeShards(noise(5)).entries())
    writeFileSync(join(folder, `...00${disk}.shard`), shard);
  mkdirSync(out);
  symlinkSync(sources[0], join(out, 'link'));
  await decodeFiles([folder, join(root, 'more')], out, { force: true, onFailure });
  const codes = failures.map(({ error }) => (error as { code: string }).code);
  expect([codes.sort(), readdirSync(out)]).toEqual([
    ['ERR_AMBIGUOUS', 'ERR_AMBIGUOUS', 'ERR_CORRUPT', 'ERR_EXISTS'],
    ['b', 'link'],
  ]);
  expectBytes(readFileSync(sources[0]), noise(1000, 0));
});

test('where names ignore case, one restored file does not replace another', async () => {
  const { sources, folder, out, failures, onFailure } = withFiles('A', 'a');
  await encodeFiles(sources, folder);
  const folding: Hook = ({ args }, proceed) =>
    proceed(args.map((arg) => (arg === join(out, 'A') ? join(out, 'a') : arg)));
  await withHook(folding, () => decodeFiles(folder, out, { force: true, onFailure }));
  expect(failures).toMatchObject([{ name: 'a', error: { code: 'ERR_EXISTS' } }]);
  expectBytes(readFileSync(join(out, 'a')), readFileSync(sources[0]));
});

test('calls to the system grow no faster than the sets, also when a disk is full of junk', async () => {
  const callsFor = async (count: number): Promise<number[]> => {
    const [folder, out] = [scratch(), scratch()];
    for (const at of upTo(count)) {
      const shards = encodeShards(noise(10), {
        name: `f${at}`,
        sectorSize: 1,
        spec: { code: 'raid5', data: 1 },
      });
      for (const [disk, shard] of shards.entries())
        writeFileSync(join(folder, `f${at}.00${disk}.shard`), disk ? shard : shard.fill(0));
    }
    const counts: number[] = [];
    for (const work of [
      () => verifyFiles(folder),
      () => decodeFiles(folder, out),
      () => repairFiles(folder),
    ]) {
      let calls = 0;
      const counting: Hook = async ({ name }, proceed) => {
        const result = name === 'sync' ? undefined : await proceed();
        calls += name === 'readdir' ? (result as string[]).length : 1;
        return result;
      };
      expect((await withHook<{ sets: unknown[] }>(counting, work)).sets).toHaveLength(count);
      counts.push(calls);
    }
    expect(readdirSync(folder)).toHaveLength(2 * count);
    return counts;
  };
  const [few, many] = [await callsFor(70), await callsFor(210)];
  for (const [at, calls] of many.entries()) expect(calls / few[at]).toBeLessThan(3.2);
});
