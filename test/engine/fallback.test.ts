// What is particular to the fallback's kernels. Their bytes are tested with all the others'.
import { expect, test } from 'vitest';
import { createCodec, kernels, type Spec, selectKernels } from '../../lib';
import { decodeShards, encodeShards } from '../../lib/shards';
import { runChild } from '../support/children';
import { FALLBACKS } from '../support/engines';
import { Random } from '../support/random';
import { expectRefusal } from '../support/refusals';
import { expectBlocks, withJunk } from '../support/stripes';

const SPEC: Spec = { code: 'reed-solomon', data: 3, parity: 2 };

test('each codec names what really runs', () => {
  const running = (options) => createCodec(SPEC, options).instructionSet;
  expect(running({ engine: 'fallback' })).toBe('wasm128');
  expect(running({ engine: 'fallback', kernel: 'js' })).toBe('js');
  expect(running({ kernel: 'int64x2' })).toBe('int64');
  expect(running({})).toBe(kernels().at(-1)?.instructionSet);
});

test('the engines list and take only their own kernels', () => {
  expect(kernels({ engine: 'fallback' }).map(({ name }) => name)).toEqual(['js', 'wasm128']);
  expect(kernels({ engine: 'native' })).toEqual(kernels());
  for (const options of [
    { engine: 'fallback', kernel: 'int64x1' },
    { engine: 'native', kernel: 'wasm128' },
  ] as const)
    expectRefusal(() => createCodec(SPEC, options), 'ERR_UNSUPPORTED', options.kernel);
});

test('both join the race', () => {
  const raced = selectKernels({ milliseconds: 10 }).fallback?.map(({ kernel }) => kernel);
  expect(new Set(raced)).toEqual(new Set(['js', 'wasm128']));
});

test('where WebAssembly is forbidden, js runs and one warning says why', () => {
  expect(runChild('without-wasm.cjs').report).toEqual({
    running: ['js', 'js'],
    offered: ['js'],
    parity: [1, 3, 2, 7],
    refusal: 'ERR_UNSUPPORTED',
    warnings: [
      { code: 'SHARDWRIGHT_FALLBACK', message: expect.stringContaining('disallowed by embedder') },
    ],
  });
});

test("long blocks do not make WebAssembly's memory grow", () => {
  const { report } = runChild('wasm-memory.cjs');
  expect(report).toHaveLength(1);
  expect(report[0]).toBeLessThan(4);
});

test('packets too long for its window give the same bytes', () => {
  const spec: Spec = { code: 'rdp', data: 2, packetSize: 5_000_001 };
  const stripe = createCodec(spec).split(Buffer.alloc(20_000_004, new Random(1).bytes(1009)));
  const blocks = withJunk(stripe, [0, 1]);
  createCodec(spec, FALLBACKS[0]).reconstruct(blocks, { lost: [0, 1] });
  expectBlocks(blocks, stripe);
});

test.each(FALLBACKS)('blocks of several pieces have the same checksums on $kernel', (options) => {
  const content = new Random(2).bytes(1_300_007);
  const layout = { spec: SPEC, blockSize: 300_000, sectorSize: 1 };
  expect(
    Buffer.compare(decodeShards(encodeShards(content, layout).slice(2), options), content),
  ).toBe(0);
  const shards = encodeShards(content, { ...layout, ...options });
  const onDamage = () => expect.fail('a checksum differs');
  expect(Buffer.compare(decodeShards(shards, { onDamage }), content)).toBe(0);
});
