// Every shape that may have a circuit, on every instruction set, against the naive definition.
import { describe, expect, test } from 'vitest';
import { createCodec, kernels, type Spec } from '../../lib';
import { Programs } from '../../lib/codec/programs';
import { codeFor } from '../../lib/codes';
import { chooseEngine } from '../../lib/engine/choose';
import { FALLBACKS } from '../support/engines';
import { upTo } from '../support/patterns';
import { sectorDisk } from '../support/specs';
import { expectBlocks, JUNK, referenceStripe } from '../support/stripes';

const GUARD = 0x5a;
/** Two of the longest steps and a part of one, and less than the shortest. */
const LENGTHS = [2 * 128 + 7, 13];
/** The unrolls of an instruction set share their circuits. */
const NATIVE = kernels().flatMap(({ name, unroll }) => (unroll === 4 ? [name] : []));
const KERNELS = [...NATIVE, ...FALLBACKS.map(({ kernel }) => kernel)];

const reedSolomon = (data: number, parity: number, matrix = 'backblaze') =>
  ({ code: 'reed-solomon', data, parity, matrix }) as Spec;

/** The blocks lie at odd addresses between guard bytes, and all of that memory is compared. */
function expectEncodesEverywhere(spec: Spec): void {
  const stripe = referenceStripe(spec, LENGTHS[0]);
  for (const kernel of KERNELS) {
    const codec = createCodec(spec, { kernel });
    for (const length of LENGTHS) {
      const memory = new Uint8Array(stripe.length * (length + 37) + 1).fill(GUARD);
      const blocks = stripe.map((block, index) => {
        const start = 1 + index * (length + 37);
        memory.set(block.subarray(0, length), start);
        return memory.subarray(start, start + length);
      });
      const expected = memory.slice();
      for (const index of codec.parityBlocks) blocks[index].fill(JUNK);
      codec.encode(blocks);
      const what = `${JSON.stringify(spec)} on ${kernel}, ${length} bytes`;
      expectBlocks([memory], [expected], what);
      if (!codec.verify(blocks)) expect.fail(`verify refuses ${what}`);
      blocks[0][length - 1] ^= 1;
      if (codec.verify(blocks)) expect.fail(`verify misses damage in ${what}`);
    }
  }
}

test.each(upTo(31).map((at) => at + 2))('backblaze with %i data blocks', (data) => {
  const square = data % 16 === 0 ? [data] : [];
  for (const parity of [1, 2, 3, 4, 5, 6, 7, 8, ...square])
    expectEncodesEverywhere(reedSolomon(data, parity));
});

test.each(['cauchy', 'jerasure'])('%s up to 17+4', (matrix) => {
  for (let data = 2; data <= 17; data++) {
    for (const parity of [2, 3, 4]) expectEncodesEverywhere(reedSolomon(data, parity, matrix));
  }
});

describe.each(['sd', 'pmds'] as const)('%s', (code) => {
  test.each([
    [1, 1],
    [1, 2],
    [2, 1],
    [2, 2],
  ])('with %i parity disks and %i sectors, on rows of every length', (m, s) => {
    for (let disks = m + 2; disks <= m + 17; disks++)
      expectEncodesEverywhere(sectorDisk(code, [disks, 2 + (disks % 3), m, s]));
  });
});

// The plain step gives the same bytes, so only this shows that a circuit is found and passes its test.
describe.each(NATIVE.filter((name) => /^(avx2|avx512|neon)x/.test(name)))('%s', (kernel) => {
  const withData = (least: number, most: number) => upTo(most + 1).slice(least);
  test.each<[string, Spec[]]>([
    ['two parity blocks', [4, 6, 10, 12, 13, 29].map((data) => reedSolomon(data, 2))],
    [
      'four to eight',
      withData(2, 32).flatMap((data) => withData(4, 8).map((m) => reedSolomon(data, m))),
    ],
    ['square stripes', [reedSolomon(16, 16), reedSolomon(32, 32)]],
    ['other matrices', [reedSolomon(12, 4, 'cauchy'), reedSolomon(8, 3, 'jerasure')]],
    [
      'sector codes',
      withData(3, 16).flatMap((data) => [
        sectorDisk('sd', [data + 1, 4, 1, 1]),
        sectorDisk('sd', [data + 1, 4, 1, 2]),
        sectorDisk('pmds', [data + 2, 4, 2, 2]),
      ]),
    ],
  ])('encodes and verifies %s by circuits', (_, specs) => {
    const without = specs.filter((spec) => {
      const programs = new Programs(codeFor(spec), chooseEngine({ kernel }));
      return !programs.encoder().usesCircuit || !programs.verifier().usesCircuit;
    });
    expect(without).toEqual([]);
  });
});
