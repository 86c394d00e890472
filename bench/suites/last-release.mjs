// This build against the one in the folder that LAST_RELEASE names, on the same kernel. KERNEL
// names another than AVX2's.
import assert from 'node:assert/strict';
import { createCodec } from 'shardwright';
import { encodeShards } from 'shardwright/shards';
import {
  AVX2,
  codecWork,
  comparison,
  encodedStripe,
  fillWithNoise,
  fromEarlierRelease,
  KIB,
  MIB,
  repeat,
  sizeName,
  speedsOf,
  warmUp,
} from '../measure.mjs';
import { FLEXIBLE } from './codes.mjs';
import { randomLosses, rebuildWork } from './wide.mjs';

const KERNEL = process.env.KERNEL ?? AVX2;
const against = 'the last release';
const theirLibrary = (name = 'shardwright') => fromEarlierRelease(name, 'LAST_RELEASE');
const reedSolomon = (data, parity) => ({ code: 'reed-solomon', data, parity });

/** A piece of work for each release, on blocks that hold the earlier one's bytes. */
async function onBoth(spec, size, kernel, workOn = codecWork) {
  const earlier = theirLibrary().createCodec(spec, { kernel });
  const expected = encodedStripe(earlier, size);
  // A release passes its own blocks more cheaply, but where long ones lie matters more than that.
  const shared = size > KIB && expected.map((block) => block.subarray());
  const works = [];
  for (const codec of [createCodec(spec, { kernel }), earlier]) {
    const blocks = shared || codec.allocate(size);
    for (const [at, block] of expected.entries()) blocks[at].set(block);
    works.push(await workOn(codec, blocks));
  }
  return works;
}

function shardWorks() {
  const content = fillWithNoise(new Uint8Array(MIB));
  const options = { spec: reedSolomon(10, 4), sectorSize: 1, kernel: KERNEL };
  const into = encodeShards(content, options);
  return [encodeShards, theirLibrary('shardwright/shards').encodeShards].map((encode) => ({
    run: repeat(() => encode(content, { ...options, into })),
    bytes: MIB,
  }));
}

export async function* lastRelease() {
  if (!theirLibrary()) return;
  const row = async (work, works, atLeast) => {
    await warmUp(...works);
    return comparison(work, ...(await speedsOf(works)), { against, atLeast });
  };
  yield row('flexible-pmds, 5 disks, encode', await onBoth(FLEXIBLE, 64 * KIB, KERNEL), 2);
  yield row('wasm128, 10+4 encode', await onBoth(reedSolomon(10, 4), 64 * KIB, 'wasm128'), 1.7);
  const verifying = (codec, blocks) => ({
    run: repeat(() => assert.ok(codec.verify(blocks))),
    bytes: 10 * blocks[0].length,
  });
  yield row('10+4 verify', await onBoth(reedSolomon(10, 4), 64 * KIB, KERNEL, verifying), 1);
  yield row('10+4 encodeShards, 1 MiB', shardWorks(), 1);
  yield row('raid6 7+2, encode', await onBoth({ code: 'raid6', data: 7 }, 16 * KIB, KERNEL), 1);
  for (const parityDisks of [1, 2]) {
    for (const paritySectors of [1, 2]) {
      const spec = { code: 'sd', disks: 9, rows: 4, parityDisks, paritySectors };
      yield row(
        `sd (${parityDisks};${paritySectors}), encode`,
        await onBoth(spec, 16 * KIB, KERNEL),
        1,
      );
    }
  }
  for (const [data, parity] of [
    [4, 2],
    [10, 4],
    [17, 3],
    [16, 16],
    [48, 16],
    [64, 64],
    [200, 20],
  ]) {
    const spec = reedSolomon(data, parity);
    const losses = randomLosses(spec);
    const jobs = {
      encode: codecWork,
      'rebuild of a new loss': (codec, blocks) => rebuildWork(codec, blocks, losses),
      'rebuild of the same loss': (codec, blocks) => codecWork(codec, blocks, losses[0]),
    };
    for (const size of [KIB, 64 * KIB]) {
      for (const [job, workOn] of Object.entries(jobs)) {
        const work = `${data}+${parity}, ${sizeName(size)}, ${job}`;
        yield row(work, await onBoth(spec, size, KERNEL, workOn), 1);
      }
    }
  }
}

/** The ratio of encoding speeds, for every shape that may have a circuit. */
export async function* everyShape() {
  if (!theirLibrary()) return;
  for (let data = 2; data <= 32; data++) {
    const values = {};
    for (let parity = 1; parity <= 8; parity++) {
      const [ours, theirs] = await speedsOf(
        await onBoth(reedSolomon(data, parity), 64 * KIB, KERNEL),
        3,
      );
      values[`+${parity}`] = ours / theirs;
    }
    yield { label: String(data), values };
  }
}
