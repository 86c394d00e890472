import { expect, test } from 'vitest';
import { createCodec } from '../../lib';
import { addon, EVERY_KERNEL, nameOf } from '../support/engines';
import { STEP_KINDS } from '../support/specs';
import { JUNK, referenceStripe } from '../support/stripes';

const LONGEST = 257;
/** Room for a guard, any offset and the longest block. It is odd, so each block is off by more. */
const STRIDE = 7 * 64 + 1;
const GUARD = 0x5a;

test.each(STEP_KINDS)('%s: every kernel, offsets 0 to 63, lengths 0 to 257', (_, spec, lost) => {
  const stripe = referenceStripe(spec, LONGEST);
  const codecs = EVERY_KERNEL.map((options) => createCodec(spec, options));
  const { blockMultiple, parityBlocks } = codecs[0];
  const padded = new Uint8Array(stripe.length * STRIDE + 128);
  const memory = padded.subarray(addon.bytesToAlignment(padded));
  const { compare } = Buffer;

  for (let offset = 0; offset < 64; offset++) {
    for (let length = 0; length <= LONGEST; length += blockMultiple) {
      memory.fill(GUARD);
      const blocks = stripe.map((block, index) => {
        const start = 64 + offset + index * STRIDE;
        memory.set(block.subarray(0, length), start);
        return memory.subarray(start, start + length);
      });
      const expected = memory.slice();
      // The two operations alternate, so each meets every length and every offset.
      const outputs = (offset + length / blockMultiple) % 2 === 0 ? parityBlocks : lost;
      for (const index of outputs) blocks[index].fill(JUNK);
      const damaged = memory.slice();

      codecs.forEach((codec, at) => {
        memory.set(damaged);
        if (outputs === lost) codec.reconstruct(blocks, { lost });
        else codec.encode(blocks);
        if (compare(memory, expected) === 0) return;
        expect.fail(
          `${nameOf(EVERY_KERNEL[at])} at offset ${offset}, length ${length}, writing ${outputs}`,
        );
      });
    }
  }
});
