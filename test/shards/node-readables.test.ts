// A Node stream that others hold too, or have given up, gives all its bytes or an error.
import { PassThrough, Readable, Writable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { decodeShards } from '../../lib/shards';
import { encodeStream } from '../../lib/shards/stream';
import { read, rig } from '../store/support';
import { upTo } from '../support/patterns';
import { expectBytes, noise } from './support/sets';
import { settled, shardsOf } from './support/streams';

const CONTENT = noise(100_000);
const drain = () =>
  new Writable({ write: (_, __, done) => void setImmediate(done), highWaterMark: 1 });

/** It pushes only when it is asked. `meddle` runs half way. */
function source(
  meddle = (_: Readable): unknown => undefined,
  later: (push: () => void) => unknown = setImmediate,
) {
  let at = 0;
  return new Readable({
    highWaterMark: 0,
    read() {
      later(() => {
        if (at === 50_000) meddle(this);
        this.push(at < CONTENT.length ? CONTENT.subarray(at, at + 10_000) : null);
        at += 10_000;
      });
    },
  });
}

describe.each<[string, (stream: Readable) => Promise<Uint8Array>]>([
  ['encodeStream', async (stream) => decodeShards(await shardsOf(stream))],
  [
    'store.put',
    async (stream) => {
      const { store } = rig();
      await store.put('k', stream);
      return read(store, 'k');
    },
  ],
])('%s', (_, roundTrip) => {
  test('never takes a stream that is destroyed for an empty one', async () => {
    for (const isBefore of [true, false]) {
      const stream = new PassThrough().end('abc');
      if (isBefore) stream.destroy();
      const call = roundTrip(stream);
      stream.destroy();
      // encodeStream has read it by then.
      expect(await call.then((bytes) => `${Buffer.from(bytes)}`, String)).toMatch(
        isBefore ? /premature/i : /premature|^abc$/i,
      );
    }
  });

  test('has the start of a stream that is flowing already', async () => {
    const stream = source(undefined, process.nextTick).on('data', () => {});
    expectBytes(await roundTrip(stream), CONTENT);
  });

  test.each<[string, (stream: Readable, tee: Writable) => unknown]>([
    ['pauses it', (stream) => stream.pause()],
    ['unpipes it', (stream, tee) => stream.unpipe(tee)],
    ['destroys its other destination', (_stream, tee) => tee.destroy()],
    ['listens to it', (stream) => stream.on('readable', () => {})],
  ])('goes on when somebody else %s', async (_name, meddle) => {
    const tee = drain();
    const stream = source((self) => meddle(self, tee));
    stream.pipe(tee);
    expectBytes(await roundTrip(stream), CONTENT);
  });
});

test('stuck sinks hold back a source that is also piped elsewhere', async () => {
  let given = 0;
  const stream = new Readable({
    read() {
      this.push(given++ < 1000 ? CONTENT : null);
    },
  });
  stream.pipe(drain());
  const controller = new AbortController();
  const stuck = upTo(6).map(() => new Writable({ write() {} }));
  const encoding = encodeStream(stream, stuck, { signal: controller.signal });
  expect(await settled(() => given)).toBeLessThan(30);
  controller.abort();
  await expect(encoding).rejects.toThrow(/abort/);
});
