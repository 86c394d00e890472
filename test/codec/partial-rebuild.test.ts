import { describe, expect, test } from 'vitest';
import { createCodec, type Spec } from '../../lib';
import { referenceFor } from '../reference';
import { ENGINES } from '../support/engines';
import { subsets, without } from '../support/patterns';
import { expectRefusal } from '../support/refusals';
import { customMatrix, fieldCone, flexible, sectorDisk, titled } from '../support/specs';
import { expectBlocks, keepingOnly, referenceStripe, withJunk } from '../support/stripes';

const SPECS: Spec[] = [
  { code: 'reed-solomon', data: 3, parity: 3 },
  customMatrix([1, 0, 7], [0, 0, 0], [9, 0, 1]),
  customMatrix([1, 1, 0], [1, 1, 1]),
  { code: 'raid5', data: 3 },
  { code: 'raid6', data: 3 },
  { code: 'cyclic', data: 3 },
  { code: 'cyclic', order: 5, data: 3, packetSize: 2 },
  { code: 'cone', matrices: fieldCone([3, 1, 14]), packetSize: 2 },
  { code: 'rotary', data: 3, packetSize: 2 },
  { code: 'rdp', data: 2, packetSize: 2 },
  sectorDisk('sd', [3, 2, 1, 2]),
  sectorDisk('sd', [3, 2, 1, 1], 'm7'),
  sectorDisk('pmds', [3, 2, 1, 2], 'm17'),
  flexible(3, 1, [[2, 2]]),
];

describe.each(ENGINES)('every pair of lost and wanted sets, %s', (engine) => {
  test.each(titled(SPECS))('%s', (_, spec) => {
    const reference = referenceFor(spec);
    const codec = createCodec(spec, { engine });
    const stripe = referenceStripe(spec, 21);
    // Also past the code's reach, where some of the lost blocks may still be determined.
    for (const lost of subsets(reference.blocks, reference.parityBlocks.length + 1)) {
      for (const wanted of subsets(lost)) {
        const when = `after losing ${lost} and wanting ${wanted}`;
        const blocks = withJunk(stripe, lost);
        if (!reference.determines(lost, wanted)) {
          expectRefusal(() => codec.reconstruct(blocks, { lost, wanted }), 'ERR_UNRECOVERABLE');
          expectBlocks(blocks, withJunk(stripe, lost), when);
          continue;
        }
        codec.reconstruct(blocks, { lost, wanted });
        expectBlocks(blocks, withJunk(stripe, without(lost, wanted)), when);

        const { reads, writes } = codec.plan(lost, wanted);
        expect(writes, when).toEqual(wanted);
        const fetched = keepingOnly(stripe, without(reads, lost));
        if (reads.length === 0 && wanted.length > 0) {
          // A block that is always zero needs no other, but nothing then says how long it is.
          expectRefusal(() => codec.reconstruct(fetched, { wanted }), 'ERR_INVALID_BLOCKS', 'size');
          continue;
        }
        codec.reconstruct(fetched, { wanted });
        expectBlocks(fetched, keepingOnly(stripe, [...reads, ...wanted]), when);
      }
    }
  });
});
