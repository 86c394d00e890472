// Memory that is odd, or that a caller takes away or uses twice, never gives a false success.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createCodec } from '../../lib';
import {
  type Damage,
  decodeShards,
  decodeShardsAsync,
  encodeShards,
  encodeShardsAsync,
  rebuildShards,
  shardBytes,
} from '../../lib/shards';
import { decodeFile, encodeFile } from '../../lib/shards/files';
import { decodeStream } from '../../lib/shards/stream';
import { ENGINES } from '../support/engines';
import { expectRefusal, expectRejection } from '../support/refusals';
import { expectBytes, expectShards, makeSet, noise, scratch } from './support/sets';
import { bytesOf, inPieces, shardsOf } from './support/streams';

/** `subarray` calls this constructor with a buffer, an offset and a length, and so gives it all. */
class Sized extends Uint8Array {
  constructor(length: number) {
    super(length);
  }

  static copy(bytes: Uint8Array): Sized {
    const copy = new Sized(bytes.length);
    copy.set(bytes);
    return copy;
  }
}

const WAYS_TO_TAKE = {
  transferred: (buffer: ArrayBuffer) => structuredClone(buffer, { transfer: [buffer] }),
  emptied: (buffer: ArrayBuffer) => buffer.resize(0),
  halved: (buffer: ArrayBuffer) => buffer.resize(buffer.byteLength / 2),
};

describe.each(ENGINES)('%s', (engine) => {
  test.each(Object.entries(WAYS_TO_TAKE))(
    'a source that is %s fails the call',
    async (how, take) => {
      const resizable = how === 'transferred' ? undefined : { maxByteLength: 2e6 };
      for (const encode of [
        (bytes: Uint8Array, onProgress: () => void) => shardsOf(bytes, { engine, onProgress }),
        (bytes: Uint8Array, onProgress: () => void) =>
          shardsOf([noise(5), bytes], { engine, onProgress }),
      ]) {
        const buffer = new ArrayBuffer(2e6, resizable);
        const encoding = encode(
          new Uint8Array(buffer),
          () => buffer.byteLength === 2e6 && take(buffer),
        );
        await expectRejection(encoding, 'ERR_INVALID_ARGUMENT', /lost its memory/);
      }
    },
  );

  test('a subclass of Uint8Array is taken for its bytes', async () => {
    const content = noise(1000);
    const shards = encodeShards(Sized.copy(content), { engine });
    expectBytes(decodeShards(shards.slice(2), { engine }), content);
    const left = shards.slice(2).map(Sized.copy);
    expectBytes(decodeShards(left, { engine, into: new Sized(2000), onDamage() {} }), content);
    const into = shards.map(({ length }) => new Sized(length));
    expectShards(rebuildShards(left, { engine, into }), shards);
    expectBytes(await bytesOf(decodeStream(left, { engine })), content);
    expectBytes(decodeShards(await shardsOf(Sized.copy(content), { engine })), content);

    const codec = createCodec({ code: 'reed-solomon', data: 4, parity: 2 }, { engine });
    const stripe = codec.split(noise(2 ** 21));
    const blocks = stripe.map((block, at) => (at < 4 ? Sized.copy(block) : new Sized(2 ** 19)));
    await codec.encodeAsync(blocks);
    expectShards(blocks, stripe);
  });

  test.each([100, 1e6])('into serves one call at a time, at %i bytes', async (length) => {
    const [first, second] = [noise(length), noise(length + 1).subarray(1)];
    const [a, b] = [first, second].map((content) => encodeShards(content));
    const into = new Uint8Array(2 * length);
    const running = decodeShardsAsync(a, { engine, into });
    const clashing = decodeShardsAsync(b, { engine, into: into.subarray(length - 1) });
    const beside = decodeShardsAsync(b, { engine, into: into.subarray(length) });
    expectRefusal(() => decodeShards(b, { engine, into }), 'ERR_INVALID_ARGUMENT', /in use/);
    await expectRejection(clashing, 'ERR_INVALID_ARGUMENT', /in use/);
    expectBytes(await running, first);
    expectBytes(await beside, second);
    expectBytes(await decodeShardsAsync(b, { engine, into }), second);
  });

  test('clones of one shared buffer are known to overlap, and are left as they were', () => {
    const content = noise(1000);
    const shared = () => new SharedArrayBuffer(shardBytes(1000));
    const one = shared();
    const clones = Array.from({ length: 6 }, () => new Uint8Array(structuredClone(one)));
    expectRefusal(
      () => encodeShards(content, { engine, into: clones }),
      'ERR_INVALID_ARGUMENT',
      /overlaps/,
    );
    expect(clones[0].some(Boolean)).toBe(false);
    const into = clones.map(() => new Uint8Array(shared()));
    expectBytes(decodeShards(encodeShards(content, { engine, into }).slice(2)), content);
  });

  test('a loop of small calls lets the event loop turn', async () => {
    const shards = encodeShards(noise(100));
    for (const call of [
      () => encodeShardsAsync(noise(0), { engine }),
      () => decodeShardsAsync(shards, { engine }),
      () => shardsOf(noise(100), { engine }),
      () => bytesOf(decodeStream(shards, { engine })),
    ]) {
      let hasTurned = false;
      setImmediate(() => {
        hasTurned = true;
      });
      for (let calls = 0; calls < 200 && !hasTurned; calls++) await call();
      expect(hasTurned).toBe(true);
    }
  });
});

test.each([300, 4095])('rot in byte %i, the padding of a header, is reported', async (at) => {
  const shards = encodeShards(noise(1000));
  shards[5][at] ^= 1;
  const heard: Damage[] = [];
  const onDamage = (damage: Damage) => heard.push(damage);
  decodeShards(shards, { onDamage });
  await bytesOf(decodeStream(shards, { onDamage }));
  await bytesOf(
    decodeStream(
      shards.map((shard) => inPieces(shard, 100)),
      { onDamage },
    ),
  );
  expect(heard).toEqual(Array(3).fill({ kind: 'header', disk: 5, source: 5 }));
});

test("encodeFile rejects with a source's own error, and leaves nothing", async () => {
  const [folder, failure] = [scratch(), new Error('mine')];
  const source = (function* () {
    yield noise(10);
    throw failure;
  })();
  await expect(encodeFile(source, folder, { name: 'x' })).rejects.toBe(failure);
  expect(readdirSync(folder)).toEqual([]);
});

test('with force, two calls may decode to one new path', async () => {
  const set = await makeSet();
  const output = join(set.root, 'out');
  await Promise.all([1, 2].map(() => decodeFile(set.folder, output, { force: true })));
  expectBytes(readFileSync(output), set.content);
});
