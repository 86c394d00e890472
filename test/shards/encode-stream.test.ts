import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { describe, expect, test, vi } from 'vitest';
import { type EncodeStreamOptions, encodeStream } from '../../lib/shards/stream';
import { expectRejection } from '../support/refusals';
import { crc64, readSet } from './support/reader';
import { expectBytes, makeSet, noise } from './support/sets';
import { collector, inPieces, SMALL, settled, shardsOf, webStream } from './support/streams';

const CONTENT = noise(5000);
const FAILURE = new Error('it broke');
const sinksOf = (count = 6) => Array.from({ length: count }, collector);
const stalledSource = () => new Readable({ read() {} });

test.each([
  ['bytes', () => CONTENT],
  ['a Node stream', () => Readable.from([CONTENT])],
  ['a web stream', () => webStream(CONTENT)],
  ['an async iterable that reuses its buffer', () => inPieces(CONTENT)],
  ['an array', () => [CONTENT.subarray(0, 9), Buffer.alloc(0), CONTENT.subarray(9)]],
])('the source may be %s', async (_, source) => {
  expectBytes(readSet(await shardsOf(source())).content, CONTENT);
});

test('sinks may be files and web streams, and the summary is what was written', async () => {
  const { root, source } = await makeSet(CONTENT);
  const [path, others] = [join(root, 'shard'), sinksOf(5)];
  const sinks = [createWriteStream(path), ...others.map((sink) => Writable.toWeb(sink))];
  const progress: number[] = [];
  const onProgress = (bytes: number) => progress.push(bytes);
  const summary = await encodeStream(createReadStream(source), sinks, {
    ...SMALL,
    name: 'x',
    onProgress,
  });
  const shards = [readFileSync(path), ...others.map((sink) => sink.bytes())];
  expectBytes(readSet(shards).content, CONTENT);
  const checksum = crc64(CONTENT).toString(16).padStart(16, '0');
  expect(summary).toMatchObject({
    name: 'x',
    length: 5000,
    stripes: 5,
    shardBytes: shards[0].length,
    checksum,
  });
  expect(progress.at(-1)).toBe(5000);
  expect(others.every((sink) => sink.writableFinished)).toBe(true);
});

test('one full sink holds back the source, and an abort still ends the call', async () => {
  let taken = 0;
  let isReleased = false;
  async function* endless() {
    try {
      for (const chunk = Buffer.alloc(2 ** 16); taken < 2 ** 28; taken += chunk.length) yield chunk;
    } finally {
      isReleased = true;
    }
  }
  const controller = new AbortController();
  let [room, resume] = [0, () => {}];
  const full = new Writable({
    write(chunk, _, done) {
      room -= chunk.length;
      if (room > 0) done();
      else resume = done;
    },
  });
  const sinks = [full, ...sinksOf(5)];
  const encoding = encodeStream(endless(), sinks, { signal: controller.signal });
  expect(await settled(() => taken)).toBeLessThan(2 ** 24);
  // The same wait sees more go through once there is room, so it was not merely too short.
  room = 2 ** 23;
  resume();
  expect(await settled(() => taken)).toBeGreaterThan(2 ** 24);
  controller.abort(FAILURE);
  await expect(encoding).rejects.toBe(FAILURE);
  await vi.waitFor(() => expect(isReleased).toBe(true));
  expect(sinks.every((sink) => sink.destroyed)).toBe(true);
});

describe('the source and every sink are released', () => {
  test('when the source fails, and no trailer is written', async () => {
    const sinks = sinksOf();
    async function* failing() {
      yield CONTENT;
      throw FAILURE;
    }
    await expect(encodeStream(failing(), sinks, SMALL)).rejects.toBe(FAILURE);
    expect(sinks.map((sink) => [sink.destroyed, sink.bytes().lastIndexOf('SHARD')])).toEqual(
      Array(6).fill([true, 1]),
    );
  });

  test.each(['write', 'final'])("when a sink's %s fails", async (method) => {
    const source = method === 'write' ? stalledSource() : Readable.from([CONTENT]);
    const fail = (...args: unknown[]) => (args.at(-1) as (error: Error) => void)(FAILURE);
    const sinks = [...sinksOf(5), new Writable({ write: (_, __, done) => done(), [method]: fail })];
    await expect(encodeStream(source, sinks, SMALL)).rejects.toBe(FAILURE);
    expect([source, ...sinks].every((stream) => stream.destroyed)).toBe(true);
  });

  test('when they are web streams', async () => {
    const [cancel, abort] = [vi.fn(), vi.fn()];
    const source = new ReadableStream({ cancel });
    const sinks = Array.from({ length: 5 }, () => new WritableStream({ abort }));
    sinks.push(new WritableStream({ write: () => Promise.reject(FAILURE) }));
    await expect(encodeStream(source, sinks)).rejects.toBe(FAILURE);
    await vi.waitFor(() =>
      expect([cancel.mock.calls.length, abort.mock.calls.length]).toEqual([1, 5]),
    );
    expect([source, ...sinks].some((stream) => stream.locked)).toBe(false);
  });

  test.each<[string, number, object, RegExp]>([
    ['too few sinks', 5, {}, /6 different streams/],
    ['a misspelt option', 6, { blocksize: 1 }, /blocksize/],
    ['a bad spec', 6, { spec: { code: 'raid7' } }, /raid7/],
    ['an aborted signal', 6, { signal: AbortSignal.abort(FAILURE) }, /it broke/],
  ])('for %s', async (_, count, options, message) => {
    const [source, sinks] = [stalledSource(), sinksOf(count)];
    await expect(encodeStream(source, sinks, options as EncodeStreamOptions)).rejects.toThrow(
      message,
    );
    expect([source, ...sinks].every((stream) => stream.destroyed)).toBe(true);
  });
});

test('a source that would change its bytes, or holds none, is refused', async () => {
  for (const source of [stalledSource().setEncoding('utf8'), 'a path', [[1, 2]]])
    await expectRejection(encodeStream(source as never, sinksOf()), 'ERR_INVALID_ARGUMENT');
});
