// What callers may pass as blocks, and what is refused before anything is written.
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { ENGINES } from '../support/engines';
import { upTo } from '../support/patterns';
import { expectRefusal, expectRejection } from '../support/refusals';
import {
  copyOf,
  expectBlocks,
  loadInto,
  referenceStripe,
  withJunk,
  withNulls,
} from '../support/stripes';

const SPEC: Spec = { code: 'reed-solomon', data: 3, parity: 2 };
const SIZE = 40;
const PARITY = [3, 4];
const stripe = referenceStripe(SPEC, SIZE);

function detach(bytes: Uint8Array): Uint8Array {
  structuredClone(bytes.buffer, { transfer: [bytes.buffer as ArrayBuffer] });
  return bytes;
}

const viewsOf = (buffer: ArrayBufferLike, step = SIZE) =>
  upTo(5).map((at) => new Uint8Array(buffer, 1 + at * step, SIZE));

const GOOD: Record<string, () => Uint8Array[]> = {
  Buffers: () => upTo(5).map(() => Buffer.allocUnsafe(SIZE)),
  'views that touch': () => viewsOf(new ArrayBuffer(1 + 5 * SIZE)),
  'views in falling order': () => viewsOf(new ArrayBuffer(1 + 5 * SIZE)).reverse(),
  'views of a SharedArrayBuffer': () => viewsOf(new SharedArrayBuffer(1 + 5 * SIZE)),
  'arrays of another realm': () => upTo(5).map(() => runInNewContext(`new Uint8Array(${SIZE})`)),
};

const BAD: Record<string, () => unknown> = {
  'a shorter block': () => new Uint8Array(SIZE - 1),
  'a longer block': () => new Uint8Array(SIZE + 1),
  'a detached block': () => detach(new Uint8Array(SIZE)),
  'a Uint16Array': () => new Uint16Array(SIZE),
  'an Int8Array': () => new Int8Array(SIZE),
  'a DataView': () => new DataView(new ArrayBuffer(SIZE)),
  'an ArrayBuffer': () => new ArrayBuffer(SIZE),
  'a string': () => 'x'.repeat(SIZE),
  'an array of numbers': () => upTo(SIZE),
  'a Proxy': () => new Proxy(new Uint8Array(SIZE), {}),
  'an imitation': () => ({ length: SIZE, [Symbol.toStringTag]: 'Uint8Array' }),
  zero: () => 0,
};

describe.each(ENGINES)('%s', (engine) => {
  const codec = createCodec(SPEC, { engine });
  const refused = (call: () => unknown, message?: string | RegExp) =>
    expectRefusal(call, 'ERR_INVALID_BLOCKS', message);

  test.each(Object.keys(GOOD))('works on %s', async (kind) => {
    const blocks = GOOD[kind]();
    codec.encode(loadInto(blocks, stripe, PARITY));
    expectBlocks(blocks, stripe);
    await codec.reconstructAsync(loadInto(blocks, stripe, [0, 2]), { lost: [0, 2] });
    expectBlocks(blocks, stripe);
  });

  test.each(Object.keys(BAD))('every method refuses %s', async (kind) => {
    const bad = BAD[kind]() as Uint8Array;
    const intact = withJunk(stripe, PARITY);
    for (const index of [1, 4]) {
      const blocks = intact.with(index, bad);
      const name = `blocks[${index}]`;
      refused(() => codec.encode(blocks), name);
      refused(() => codec.reconstruct(blocks, { lost: [3] }), name);
      refused(() => codec.verify(blocks), name);
      refused(() => codec.locate(blocks), name);
      refused(() => codec.update(blocks, 0, stripe[1]), name);
      refused(() => codec.join(blocks, 1), name);
      await expectRejection(codec.encodeAsync(blocks), 'ERR_INVALID_BLOCKS', name);
      await expectRejection(codec.verifyAsync(blocks), 'ERR_INVALID_BLOCKS', name);
      await expectRejection(codec.reconstructAsync(blocks), 'ERR_INVALID_BLOCKS', name);
    }
    refused(() => codec.update(intact, 0, bad), 'next');
    refused(() => codec.progressive(SIZE).add(0, bad), 'block');
    // Content is only read, so it may be any view or an ArrayBuffer.
    if (!/shorter|longer|int\d+Array|Int8Array|DataView|ArrayBuffer/.test(kind))
      refused(() => codec.split(bad), 'bytes');
    expectBlocks(intact, withJunk(stripe, PARITY));
  });

  test('refuses a list of the wrong type or length, or with a needed block missing', () => {
    for (const list of [null, 'abcde', { length: 5 }, stripe.slice(1), [...stripe, stripe[0]]]) {
      refused(() => codec.encode(list as never), 'an array of 5');
    }
    refused(() => codec.encode(withNulls(stripe, [4])), 'blocks[4]');
    refused(() => codec.verify(withNulls(stripe, [0])), 'blocks[0]');
    refused(() => codec.update(withNulls(stripe, [3]), 0, stripe[1]), 'blocks[3]');
    refused(() => codec.update(withNulls(stripe, [0]), 0, stripe[1]), 'blocks[0]');
    refused(() => codec.reconstruct(Object.freeze(withNulls(stripe, [0])) as never), 'frozen');
  });

  test('refuses an output that overlaps another block, by as little as a byte', async () => {
    for (const [first, second] of [
      [0, 3],
      [4, 2],
      [3, 4],
    ]) {
      for (const distance of [0, 1, SIZE - 1]) {
        const memory = new Uint8Array(2 * SIZE).fill(7);
        const blocks = withJunk(stripe, PARITY);
        blocks[first] = memory.subarray(0, SIZE);
        blocks[second] = memory.subarray(distance, distance + SIZE);
        const before = copyOf(blocks);
        refused(() => codec.encode(blocks), 'overlap');
        refused(() => codec.reconstruct(blocks, { lost: [second] }), 'overlap');
        await expectRejection(codec.encodeAsync(blocks), 'ERR_INVALID_BLOCKS', 'overlap');
        expectBlocks(blocks, before);
      }
    }
  });

  test('lets inputs share memory', () => {
    const shared = [stripe[0], stripe[0], stripe[0], ...withJunk(stripe, PARITY).slice(3)];
    const separate = copyOf(shared);
    codec.encode(shared);
    codec.encode(separate);
    expectBlocks(shared, separate);
  });

  test('update refuses new bytes that are the block itself, or its parity', () => {
    const blocks = copyOf(stripe);
    for (const index of [0, 4]) refused(() => codec.update(blocks, 0, blocks[index]), 'next');
    expectBlocks(blocks, stripe);
  });

  test('an allocated stripe may be reordered or have a block replaced, but not be transferred', () => {
    const blocks = codec.allocate(SIZE);
    const swapped = [blocks[0], blocks[2], blocks[1], blocks[4], blocks[3]];
    for (const list of [swapped, blocks.with(4, new Uint8Array(SIZE))]) {
      codec.encode(loadInto(list, stripe, PARITY));
      expectBlocks(list, stripe);
    }
    detach(blocks[0]);
    refused(() => codec.encode(blocks), 'detached');
  });

  test.each([-1, 5, 1.5, Number.NaN, '1', null])('refuses the index %j', (value) => {
    const index = value as number;
    refused(() => codec.reconstruct(copyOf(stripe), { lost: [index] }), 'lost[0]');
    refused(() => codec.plan([0], [0, index]), 'wanted[1]');
    refused(() => codec.canRecover([index]), 'lost[0]');
    refused(() => codec.update(copyOf(stripe), index, stripe[0]), 'index');
    refused(() => codec.progressive(SIZE).add(index, stripe[0]), 'index');
  });

  test('counts a repeated index once, and refuses parity where data is meant', () => {
    expect(codec.plan([4, 1, 4, 1]).writes).toEqual([1, 4]);
    refused(() => codec.update(copyOf(stripe), 3, stripe[0]), 'parity');
    refused(() => codec.progressive(SIZE).add(3, stripe[0]), 'parity');
  });

  test('refuses wrong sizes', () => {
    for (const size of [-1, 1.5, Number.NaN, '4' as never]) {
      refused(() => codec.allocate(size), 'blockSize');
      refused(() => codec.progressive(size), 'blockSize');
      refused(() => codec.join(stripe, size), 'length');
    }
    refused(() => codec.join(stripe, 3 * SIZE + 1), 'length');
    expectRefusal(() => codec.allocate(2 ** 52), 'ERR_UNSUPPORTED');
    expectRefusal(() => codec.join(withNulls(stripe, upTo(5)), 1), 'ERR_UNRECOVERABLE');
  });

  test('refuses blocks that end within a word or a group of packets', () => {
    for (const spec of [
      { code: 'cyclic', data: 3 },
      { code: 'rdp', data: 3, packetSize: 3 },
    ] as const) {
      const grouped = createCodec(spec, { engine });
      refused(() => grouped.allocate(15), 'blockMultiple');
      refused(() => grouped.encode(codec.allocate(15)), 'blockMultiple');
      refused(() => grouped.encode(copyOf(codec.allocate(15))), 'blockMultiple');
    }
  });

  test('refuses a misspelt option, and a signal that is none', async () => {
    const blocks = copyOf(stripe);
    expectRefusal(
      () => codec.reconstruct(blocks, { losts: [0] } as never),
      'ERR_INVALID_ARGUMENT',
      'losts',
    );
    await expectRejection(
      codec.encodeAsync(blocks, { signal: 1 as never }),
      'ERR_INVALID_ARGUMENT',
      'signal',
    );
  });

  test('split pads with zeros, not with what lies beyond the view', () => {
    const memory = Buffer.alloc(100, 0xff);
    const view = memory.subarray(30, 40);
    view.set(upTo(10));
    const before = Buffer.from(memory);
    const blocks = codec.split(view);
    expectBlocks(blocks, codec.split(Uint8Array.from(upTo(10))));
    expect([...blocks[2]]).toEqual([8, 9, 0, 0]);
    for (const block of blocks) block.fill(1);
    expect(memory).toEqual(before);
  });
});
