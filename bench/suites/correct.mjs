// `correct` against `verify`, on a 10+4 stripe of 1 MiB blocks. These are times, so lower is better.
import assert from 'node:assert/strict';
import { createCodec } from 'shardwright';
import {
  AVX2,
  comparison,
  encodedStripe,
  hasKernel,
  MIB,
  race,
  repeat,
  warmUp,
} from '../measure.mjs';

const CORRUPT = [1, 6, 12];
/** The bytes of each corrupt block that are wrong, and the target. */
const CASES = [
  ['clean', undefined, 1.3],
  ['three blocks rotten', () => [0, MIB], 5],
  ['one byte wrong in each of three', (at) => [(at + 1) * 340_000, (at + 1) * 340_000 + 1], 5],
];

export async function* correct() {
  for (const kernel of [undefined, AVX2].filter((name) => !name || hasKernel(name))) {
    const codec = createCodec({ code: 'reed-solomon', data: 10, parity: 4 }, { kernel });
    const [blocks, junk] = [encodedStripe(codec, MIB), encodedStripe(codec, MIB)];
    for (const [name, rangeOf, atMost] of CASES) {
      const damage = () => {
        for (const [at, block] of (rangeOf ? CORRUPT : []).entries()) {
          const [start, end] = rangeOf(at);
          blocks[block].set(junk[at].subarray(start + 1, end), start + 1);
          blocks[block][start] ^= 1 + at;
        }
      };
      // Doing the damage is timed with it.
      const run = repeat(() => {
        damage();
        assert.deepEqual(codec.correct(blocks), rangeOf ? CORRUPT : []);
      });
      await warmUp({ run });
      const seconds = await race([run, repeat(() => assert.ok(codec.verify(blocks)))]);
      const work = `correct 10+4, ${name}${kernel ? ', on AVX2' : ''}`;
      yield comparison(work, ...seconds.map((time) => 1000 * time), {
        against: 'verify',
        unit: 'ms',
        atMost,
      });
    }
  }
}
