// Sums that were made apart, and merged.
import { describe, expect, test } from 'vitest';
import { createCodec, type ProgressiveEncoder, type Spec } from '../../lib';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import { upTo } from '../support/patterns';
import { Random } from '../support/random';
import { expectRefusal } from '../support/refusals';
import { FAMILIES, titled } from '../support/specs';
import { expectBlocks, referenceStripe } from '../support/stripes';

const SPEC: Spec = { code: 'reed-solomon', data: 4, parity: 2 };

/** Three racks share the inputs. The first merges the others' sums between its own blocks. */
function inRacks(start: (rack: number) => ProgressiveEncoder, stripe: Uint8Array[]) {
  const [home, ...others] = upTo(3).map(start);
  const inputs = new Random(1).sample(home.missing);
  const last = inputs.pop() as number;
  for (const [at, index] of inputs.entries()) [home, ...others][at % 3].add(index, stripe[index]);
  for (const rack of others) home.merge(structuredClone(rack.partial()));
  expect(home.missing).toEqual([last]);
  home.add(last, stripe[last]);
  return home.finish();
}

describe.each(titled(FAMILIES))('%s', (_, spec) => {
  const [reference, stripe] = [referenceFor(spec), referenceStripe(spec, 150)];
  const size = stripe[0].length;
  const codecs = upTo(3).map((rack) => createCodec(spec, { engine: ENGINES[rack % 2] }));

  test('encodes', () => {
    const parity = inRacks((rack) => codecs[rack].progressive(size), stripe);
    expectBlocks(
      parity,
      reference.parityBlocks.map((block) => stripe[block]),
    );
  });

  test('rebuilds all of a loss, or part', () => {
    const lost: number[] = [];
    for (const block of reference.blocks) {
      if (!reference.determines([...lost, block])) continue;
      lost.push(block);
      for (const wanted of [lost, [block]]) {
        const rebuilt = inRacks(
          (rack) => codecs[rack].progressiveRebuild(size, lost, wanted),
          stripe,
        );
        expectBlocks(
          rebuilt,
          wanted.map((index) => stripe[index]),
        );
      }
    }
  });
});

test('blocks that a wide code holds back are in its partial', () => {
  const codec = createCodec({ code: 'leopard', data: 300, parity: 200 });
  const stripe = codec.split(new Random(2).bytes(300 * 64));
  expectBlocks(
    inRacks(() => codec.progressive(64), stripe),
    stripe.slice(300),
  );
});

test('a partial is a copy, with no more memory than its sums', () => {
  const [codec, stripe] = [createCodec(SPEC), referenceStripe(SPEC, 100)];
  const rack = codec.progressive(100);
  for (const index of [3, 1]) rack.add(index, stripe[index]);
  const partial = rack.partial();
  expect(partial.added).toEqual([1, 3]);
  expect(partial.blocks.map(({ buffer }) => buffer.byteLength)).toEqual([100, 100]);
  structuredClone(partial, { transfer: partial.blocks.map(({ buffer }) => buffer) });
  for (const index of [0, 2]) rack.add(index, stripe[index]);
  expectBlocks(rack.finish(), stripe.slice(4));
  expectRefusal(() => codec.progressive(100).merge(partial), 'ERR_INVALID_BLOCKS');
});

test('a partial that does not fit is refused, and changes nothing', () => {
  const [codec, stripe] = [createCodec(SPEC), referenceStripe(SPEC, 64)];
  const withBlocks = (rack: ProgressiveEncoder, ...indices: number[]) => {
    for (const index of indices) rack.add(index, stripe[index]);
    return rack.partial();
  };
  const home = codec.progressiveRebuild(64, [0, 1], [0]);
  home.add(3, stripe[3]);
  const start = () => codec.progressiveRebuild(64, [0, 1], [0]);
  const good = withBlocks(start(), 2, 4, 5);
  const cauchy = createCodec({ ...SPEC, matrix: 'cauchy' });
  for (const [partial, cause] of [
    [withBlocks(cauchy.progressiveRebuild(64, [0, 1], [0]), 2), 'another code'],
    [codec.progressiveRebuild(32, [0, 1], [0]).partial(), 'another block size'],
    [withBlocks(codec.progressiveRebuild(64, [0, 1], [1]), 2), 'another loss'],
    [withBlocks(codec.progressiveRebuild(64, [0]), 2), 'another loss'],
    [withBlocks(codec.progressive(64), 2), 'another loss'],
    [withBlocks(start(), 2, 3), 'block 3 was already added'],
    [{ ...good, added: [1] }, 'block 1 is not among the reads'],
    [{ ...good, blocks: [] }, 'partial.blocks'],
    [{ ...good, blocks: [new Uint8Array(63)] }, '63 bytes'],
    [JSON.parse(JSON.stringify(good)), 'partial.blocks[0]'],
    [{ added: good.added, blocks: good.blocks }, 'added, blocks and job'],
    [null, 'added, blocks and job'],
  ] as const)
    expectRefusal(() => home.merge(partial as never), 'ERR_INVALID_BLOCKS', cause);
  home.merge(start().partial());
  home.merge(good);
  expectRefusal(() => home.merge(good), 'ERR_INVALID_BLOCKS', 'already added');
  expectBlocks(home.finish(), [stripe[0]]);
});
