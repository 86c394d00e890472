// LRC and Clay with 1 MiB on each disk, against the Reed-Solomon code of the same shape.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createCodec } from 'shardwright';
import * as clayCodes from 'shardwright/compat/clay-codes';
import { importShelby } from '../../test/peers/modules.mjs';
import {
  codecWork,
  comparison,
  encodedStripe,
  fillWithNoise,
  MIB,
  median,
  repeat,
  speedsOf,
} from '../measure.mjs';

const CLAY = { code: 'clay', data: 10, parity: 4 };

const blocksOn = ({ rows, disks }, chosen) =>
  [...Array(rows * disks).keys()].filter((block) => chosen.includes(block % disks));

async function workOn(spec, lostDisks) {
  const codec = createCodec(spec);
  const blocks = encodedStripe(codec, MIB / codec.rows);
  return codecWork(codec, blocks, lostDisks && blocksOn(codec, lostDisks));
}

async function* againstReedSolomon(name, spec, parity, targets) {
  const peer = { code: 'reed-solomon', data: spec.data, parity };
  for (const [at, lost] of [undefined, [3]].entries()) {
    const speeds = await speedsOf([await workOn(spec, lost), await workOn(peer, lost)]);
    yield comparison(`${name}, ${lost ? 'one lost disk' : 'encode'}`, ...speeds, {
      against: `Reed-Solomon ${spec.data}+${parity}`,
      atLeast: targets[at],
    });
  }
}

/** The drop-in module and the original, each through the same calls on chunks of 1 MiB. */
export async function* clayPackage() {
  const shape = { n: 16, k: 10, d: 13, chunkSizeBytes: MIB };
  const [content, pattern] = [fillWithNoise(new Uint8Array(10 * MIB)), { erasedChunkIndexes: [3] }];
  const sides = [];
  for (const { createEncoder, createDecoder } of [clayCodes, await importShelby()]) {
    const [encoder, decoder] = [
      await createEncoder(shape),
      await createDecoder({ ...shape, ...pattern }),
    ];
    const available = encoder.erasureCode(content).chunks.toSpliced(3, 1);
    sides.push({
      erasureCode: () => encoder.erasureCode(content),
      'erasureCode and roots': () => [encoder.erasureCode(content), encoder.getChunkMerkleRoots()],
      decode: () => decoder.decode(available, pattern),
    });
  }
  for (const name of Object.keys(sides[0])) {
    assert.deepEqual(sides[0][name](), sides[1][name]());
    // A turn is long enough to pay for collecting the chunks that it returns.
    const works = sides.map((calls, at) => {
      const count = at === 0 ? 20 : 1;
      return { run: (turns) => repeat(calls[name])(turns * count), bytes: count * 10 * MIB };
    });
    yield comparison(`compat/clay-codes, ${name}`, ...(await speedsOf(works)), {
      against: 'the package',
      atLeast: name === 'erasureCode' ? 20 : undefined,
    });
  }
}

export async function* repairCodes() {
  yield* againstReedSolomon(
    'LRC 12+2+2',
    { code: 'lrc', data: 12, groups: 2, globalParity: 2 },
    4,
    [1, 1.6],
  );
  yield* againstReedSolomon('Clay 10+4', CLAY, 4, [0.2, 0.5]);
}

/** Milliseconds for the first plan of a new process, and for the slowest of many after it. */
export async function* clayPlanning() {
  const codec = createCodec(CLAY);
  const any = (count, limit) => {
    const chosen = new Set();
    while (chosen.size < count) chosen.add(Math.floor(Math.random() * limit));
    return [...chosen];
  };
  const losses = {
    'one disk': () => blocksOn(codec, any(1, 14)),
    'four disks': () => blocksOn(codec, any(4, 14)),
    'three disks and ten blocks': () => [...blocksOn(codec, any(3, 14)), ...any(10, 3584)],
    '300 blocks': () => any(300, 3584),
    '1,024 blocks': () => any(1024, 3584),
  };
  // It runs in the new process too, so it uses nothing from this module.
  const timePlan = (planned, lost) => {
    const start = performance.now();
    try {
      planned.plan(lost);
    } catch (error) {
      if (error.code !== 'ERR_UNRECOVERABLE') throw error;
    }
    return performance.now() - start;
  };
  for (const [label, draw] of Object.entries(losses)) {
    const script = `(${timePlan})(require('shardwright').createCodec(${JSON.stringify(CLAY)}), [${draw()}])`;
    const cold = () =>
      Number(
        execFileSync(process.execPath, ['-p', script], { cwd: new URL('.', import.meta.url) }),
      );
    timePlan(codec, draw());
    const values = {
      'first plan, ms': median([cold(), cold(), cold()]),
      'slowest of 100 more, ms': Math.max(
        ...Array.from({ length: 100 }, () => timePlan(codec, draw())),
      ),
    };
    yield { label, values, eachAtMost: 100 };
  }
}
