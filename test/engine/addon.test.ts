// The addon trusts nothing that JavaScript passes it.
import { describe, expect, test } from 'vitest';
import { addon } from '../support/engines';
import { upTo } from '../support/patterns';
import { thrownBy } from '../support/refusals';

const NONE = 0xffffffff;
const ONE_THREAD = addon.modes.thread;
/** GF(256), one packet, three blocks and one temporary. */
const HEADER = [0x11d, 1, 3, 1];
/** Block 2 = block 0 + block 1. */
const SUM = [0, 2, 2, 0, 1];

const PORTABLE = { syndrome: 0, dot: 0, xor: 0 };
const compile = (words: number[]) => addon.compile(Uint32Array.from(words), PORTABLE);
const newBlocks = (length = 8) => [1, 2, 9].map((byte) => new Uint8Array(length).fill(byte));

function refused(call: () => unknown, message = ''): void {
  expect(thrownBy(call)).toMatchObject({
    code: 'ERR_NATIVE_REFUSAL',
    message: expect.stringContaining(message),
  });
}

test.each<[string, number[], string]>([
  ['no words', [], 'ends within'],
  ['half a header', [0x11d, 1], 'ends within'],
  ['a modulus of degree 4', [0x13, 1, 3, 0], 'modulus'],
  ['no packets', [0x11d, 0, 3, 0], 'cells'],
  ['too many blocks', [0x11d, 1, NONE, 0], 'cells'],
  ['a cell count that wraps', [0x11d, 2 ** 16, 2 ** 16, 0], 'cells'],
  ['too many temporaries', [0x11d, 1, 3, NONE], 'cells'],
  ['an unknown step', [...HEADER, 99], 'unknown kind'],
  ['a step kind that wraps in a byte', [...HEADER, 256, 2, 2, 0, 1], 'unknown kind'],
  ['a target past the cells', [...HEADER, 0, 4, 1, 0], 'does not exist'],
  ['NONE as a source', [...HEADER, 0, 2, 1, NONE], 'does not exist'],
  ['more sources than words', [...HEADER, 0, 2, NONE, 0], 'ends within'],
  ['an unwritten temporary', [...HEADER, 0, 2, 1, 3], 'before it is written'],
  ['a temporary as its own first source', [...HEADER, 0, 3, 1, 3], 'before it is written'],
  ['an empty dot', [...HEADER, 1, 0, 0], 'empty'],
  ['a coefficient of nine bits', [...HEADER, 1, 1, 1, 0, 2, NONE, 256], 'wider'],
  ['a syndrome of no terms', [...HEADER, 2, 0, 0, 0, 1, 2, 0, 1, 0], 'highest term'],
  ['a syndrome without its top term', [...HEADER, 2, 1, 0, 0, NONE, 1, 2, 0, 1, 0], 'highest term'],
  ['a syndrome in GF(65536)', [0x1100b, 1, 3, 0, 2, 1, 0, 0, 0, 1, 2, 0, 1, 0], 'modulus'],
  ['a circuit in GF(65536)', [0x1100b, 1, 3, 0, 5, 0, 1, 1, 0, 2, NONE, 1, 0], 'modulus'],
  ['a Cauchy product in GF(65536)', [0x1100b, 1, 3, 0, 6, 1, 1, 0, 2, NONE, 0, 1, 1, 1], 'modulus'],
  ['a point of nine bits', [...HEADER, 6, 1, 1, 0, 2, NONE, 256, 1, 1, 1], 'wider'],
  ['a comparison past the cells', [...HEADER, 3, 0, 4], 'does not exist'],
])('compile refuses %s', (_, words, message) => {
  refused(() => compile(words), message);
});

test('compile refuses wrong types and kernels', () => {
  const words = Uint32Array.from([...HEADER, ...SUM]);
  for (const wrong of [undefined, [...words], new Int32Array(words), 'words']) {
    refused(() => addon.compile(wrong as never, PORTABLE));
  }
  const unrunnable = addon.kernels().flatMap(({ id, runs }) => (runs ? [] : [id]));
  for (const id of [-1, addon.kernels().length, '0' as never, ...unrunnable]) {
    for (const step in PORTABLE) refused(() => addon.compile(words, { ...PORTABLE, [step]: id }));
  }
  for (const wrong of [undefined, null, 0, {}]) refused(() => addon.compile(words, wrong as never));
  refused(() => addon.kernels(new Uint32Array(4)));
});

type Run = (handle: number, length: number, packetSize: number, blocks: Uint8Array[]) => unknown;

const RUNS: Record<string, Run> = {
  runSpread: (handle, length, size, blocks) =>
    addon.runSpread(handle, ONE_THREAD, length, size, ...blocks),
  runList: (handle, length, size, blocks) =>
    addon.runList(handle, ONE_THREAD, length, size, blocks),
  startRun: (handle, length, size, blocks) =>
    addon.startRun(handle, ONE_THREAD, length, size, blocks),
};

describe.each(Object.entries(RUNS))('%s', (_, run) => {
  const handle = compile([...HEADER, ...SUM]);

  test('runs a sound program, on no more than the given length', async () => {
    const blocks = newBlocks();
    await run(handle, 6, 0, blocks);
    expect([...blocks[2]]).toEqual([3, 3, 3, 3, 3, 3, 9, 9]);
  });

  test('refuses a wrong or released handle', () => {
    const released = compile([...HEADER, ...SUM]);
    addon.release(released);
    for (const wrong of [released, -1, 1e6, 2 ** 53, '0', undefined] as number[]) {
      refused(() => run(wrong, 8, 0, newBlocks()));
      refused(() => addon.release(wrong));
      refused(() => addon.programBytes(wrong));
    }
  });

  test('refuses a short, absent, detached or overlapping block, and writes nothing', () => {
    const blocks = newBlocks();
    const detached = new Uint8Array(8);
    structuredClone(detached.buffer, { transfer: [detached.buffer] });
    for (const wrong of [new Uint8Array(7), detached, null, new Uint16Array(8), 'eight by', {}]) {
      for (const index of upTo(3))
        refused(() => run(handle, 8, 0, blocks.with(index, wrong as never)));
    }
    refused(() => run(handle, 8, 0, blocks.slice(0, 2)));
    refused(() => run(handle, 8, 0, blocks.with(0, blocks[2])), 'shares memory');
    for (const length of [9, -1, 2 ** 32 + 8, 2 ** 53])
      refused(() => run(handle, length, 0, blocks));
    expect(blocks).toEqual(newBlocks());
  });

  test('refuses a length that splits a word or a group of packets', () => {
    refused(() => run(compile([0x1ffff, 1, 3, 0, ...SUM]), 7, 0, newBlocks()), 'word');
    const inPackets = compile([0x11d, 2, 3, 0, 0, 5, 2, 0, 3]);
    for (const packetSize of [0, 3, 8, 2 ** 40]) {
      refused(() => run(inPackets, 8, packetSize, newBlocks()), 'group');
    }
  });
});

test('runStrided refuses an arena that does not hold the blocks', () => {
  const handle = compile([...HEADER, ...SUM]);
  const arena = Uint8Array.of(1, 1, 2, 2, 9, 9);
  for (const [length, stride] of [
    [2, 3],
    [3, 2],
    [2, 0],
    [2, -2],
    [2, 2 ** 44],
  ]) {
    refused(() => addon.runStrided(handle, ONE_THREAD, length, 0, arena, stride));
  }
  addon.runStrided(handle, ONE_THREAD, 2, 0, arena, 2);
  expect([...arena]).toEqual([1, 1, 2, 2, 3, 3]);
});

test('a getter in the list cannot take a block or the program away in mid-call', () => {
  const handle = compile([...HEADER, ...SUM]);
  const runWith = (blocks: Uint8Array[], interfere: () => void) => {
    const get = () => {
      interfere();
      return blocks[2];
    };
    addon.runList(handle, ONE_THREAD, 8, 0, Object.defineProperty([...blocks], 2, { get }));
  };
  const [first, second] = [newBlocks(), newBlocks()];
  refused(() => runWith(first, () => structuredClone(0, { transfer: [first[0].buffer] })));
  runWith(second, () => addon.release(handle));
  expect([...second[2]]).toEqual(upTo(8).fill(3));
});

test('a program that is released while it runs in the background still finishes', async () => {
  const handle = compile([...HEADER, ...SUM]);
  const blocks = newBlocks(2 ** 20);
  const call = addon.startRun(handle, ONE_THREAD, 2 ** 20, 0, blocks);
  addon.release(handle);
  expect(await call).toBe(true);
  expect(blocks[2].every((byte) => byte === 3)).toBe(true);
});

describe.each(['runSpreadBatch', 'runBatch', 'startBatch'] as const)('%s', (name) => {
  const handle = compile([...HEADER, ...SUM]);
  /** Two stripes of bare 4-byte blocks: two blocks from the content, and their sum to one shard. */
  const NUMBERS = [
    ...[0, 0, 2, 0, 4, 4, 8, 0, 3],
    ...[1, 0, 1, 0, 0],
    ...[0, 0, 0, 0, 0, 68, 0, 0],
    ...[1, 0, 0, 2, 0, 0, 0, 0, 0],
    ...upTo(9),
  ];
  const newBuffers = () => [
    new Uint8Array(68),
    Uint8Array.from(upTo(16)),
    undefined,
    undefined,
    new Uint8Array(8).fill(9),
  ];
  const run = (numbers: number[], buffers: unknown) =>
    name === 'runSpreadBatch'
      ? addon[name](handle, ONE_THREAD, Float64Array.from(numbers), ...((buffers ?? []) as []))
      : addon[name](handle, ONE_THREAD, Float64Array.from(numbers), buffers as never);

  test('runs a sound batch', async () => {
    const buffers = newBuffers();
    await run(NUMBERS, buffers);
    expect([...(buffers[4] as Uint8Array)]).toEqual(upTo(8).fill(4));
  });

  test.each<[string, Record<number, number>, string]>([
    ['a stripe too many', { 2: 3 }, 'findings'],
    ['empty blocks', { 4: 0 }, 'empty'],
    ['a slot with half a checksum', { 5: 6 }, 'slot'],
    ['a slot that would wrap', { 4: 2 ** 52, 5: 2 ** 52 }, 'slot'],
    ['slots past the end', { 5: 8 }, 'too short'],
    ['a stride past the end', { 6: 9 }, 'too short'],
    ['no disks', { 8: 0 }, 'disks'],
    ['content past the end', { 10: 1 }, 'too short'],
    ['a negative offset', { 10: -1 }, 'size'],
    ['an offset that is no number', { 10: Number.NaN }, 'size'],
    ['an offset that would wrap', { 12: 2 ** 63 }, 'size'],
    ['a shard offset past the end', { 12: 1 }, 'too short'],
    ['more sources than buffers', { 13: 4 }, 'missing'],
    ['descriptors past the end', { 18: 2 }, 'too short'],
    ['a descriptor past its room', { 18: 2, 19: 67 }, 'room'],
    ['a rank past the blocks', { 22: 4 }, 'missing'],
    ['a source that is a target', { 23: 1 }, 'missing'],
    ['content for a block that is written', { 28: 1 }, 'has a source'],
    ['a block with two sources', { 13: 3, 23: 3 }, 'two places'],
  ])('refuses %s, and writes nothing', (_, changes, message) => {
    const buffers = newBuffers();
    refused(() => run(Object.assign([...NUMBERS], changes), buffers), message);
    expect(buffers).toEqual(newBuffers());
  });

  test('refuses too few numbers, and buffers that overlap or are none', () => {
    const buffers = newBuffers();
    refused(() => run(NUMBERS.slice(0, -1), buffers), 'findings');
    refused(() => run(NUMBERS.slice(0, 21), buffers), 'cut short');
    refused(() => run(NUMBERS, buffers.with(4, buffers[1]?.subarray(8))), 'shares memory');
    for (const wrong of [undefined, [buffers[0]], [buffers[0], null], [null, new Uint16Array(8)]])
      refused(() => run(NUMBERS, wrong));
  });
});
