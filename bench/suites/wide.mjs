// Wide stripes on one thread. Every rebuild meets a new loss of as many blocks as there is parity,
// so it includes its planning. LEOPARD_LIB and FIREDANCER_LIB name shared libraries of the peers.
import assert from 'node:assert/strict';
import { createCodec } from 'shardwright';
import { importTypeberry } from '../../test/peers/modules.mjs';
import { compile } from '../c-loops.mjs';
import {
  AVX2,
  checkOutputs,
  codecWork,
  comparison,
  encodedStripe,
  hasKernel,
  KIB,
  repeat,
  sizeName,
  speedsOf,
  warmUp,
} from '../measure.mjs';

/** More than a codec keeps plans for. */
const LOSSES = 300;

/** Ascending, and each with some data in it. */
export function randomLosses({ data, parity }) {
  const losses = [];
  while (losses.length < LOSSES) {
    const lost = [];
    for (let block = 0; block < data + parity; block++) {
      if (Math.random() * (data + parity - block) < parity - lost.length) lost.push(block);
    }
    if (lost[0] < data) losses.push(lost);
  }
  return losses;
}

/** A contender that gives `call` the next of the items each time. */
function inTurn(items, call) {
  let turn = 0;
  return repeat(() => call(items[turn++ % items.length]));
}

/** With `dataOnly` it leaves the lost parity, as the Leopard libraries do. */
export async function rebuildWork(codec, blocks, losses, dataOnly = false) {
  const { data } = codec.spec;
  const calls = losses.map((lost) =>
    dataOnly ? { lost, wanted: lost.filter((block) => block < data) } : { lost },
  );
  const run = inTurn(calls, (options) => codec.reconstruct(blocks, options));
  await checkOutputs(
    (calls[0].wanted ?? losses[0]).map((block) => blocks[block]),
    run,
  );
  return { run, bytes: data * blocks[0].length };
}

async function* rows(name, { data, parity }, size, against, targets, jobs) {
  for (const [at, [job, works]] of Object.entries(jobs).entries()) {
    await warmUp(...works);
    const work = `${name} ${data}+${parity}, ${sizeName(size)}, ${job}`;
    yield comparison(work, ...(await speedsOf(works)), { against, atLeast: targets[at] });
  }
}

/** Both sides are held to AVX2, so FIREDANCER_LIB should be a build without GFNI. */
export async function* firedancer() {
  if (!process.env.FIREDANCER_LIB || !hasKernel(AVX2)) return;
  const peer = compile('firedancer.c');
  peer.open(process.env.FIREDANCER_LIB);
  for (const [data, ...targets] of [
    [16, 1],
    [32, 1.1, 1],
  ]) {
    const spec = { code: 'reed-solomon', data, parity: data };
    const codec = createCodec(spec, { kernel: AVX2 });
    const blocks = encodedStripe(codec, KIB);
    const bytes = data * KIB;
    const encode = (count) => peer.run(count, blocks);
    await checkOutputs(blocks.slice(data), encode);
    const jobs = { encode: [await codecWork(codec, blocks), { run: encode, bytes }] };
    if (targets.length > 1) {
      const losses = randomLosses(spec);
      const flags = Uint8Array.from(
        losses.flatMap((lost) => blocks.map((_, block) => lost.includes(block))),
      );
      let calls = 0;
      const rebuild = (count) => {
        peer.run(count, blocks, flags, calls % losses.length);
        calls += count;
      };
      await checkOutputs(
        losses[0].map((block) => blocks[block]),
        rebuild,
      );
      jobs.rebuild = [await rebuildWork(codec, blocks, losses), { run: rebuild, bytes }];
    }
    yield* rows('Reed-Solomon', spec, KIB, 'Firedancer', targets, jobs);
  }
}

const expectEqual = (a, b) => assert.ok(Buffer.compare(a, b) === 0, 'the peer wrote other bytes');

async function* againstLeopard() {
  if (!process.env.LEOPARD_LIB) return;
  const peer = compile('leopard.c');
  peer.open(process.env.LEOPARD_LIB);
  for (const [data, parity, size, ...targets] of [
    [1000, 200, 64 * KIB, 2, 2.5],
    [1000, 200, KIB, 2.4, 2.5],
    [4096, 4096, KIB, 3, 2.5],
    [32768, 32768, KIB, 2, 2.5],
  ]) {
    const spec = { code: 'leopard', data, parity, rate: 'high' };
    const codec = createCodec(spec);
    const blocks = encodedStripe(codec, size);
    // It works in a block for each of the code's points, laid out as ours are.
    const points = 2 ** Math.ceil(Math.log2(data + 2 ** Math.ceil(Math.log2(parity))));
    const work = createCodec({ code: 'leopard', data: points / 2, parity: points / 2 }).allocate(
      size,
    );
    peer.use(data, parity, blocks, work);
    const losses = randomLosses(spec);
    const lists = losses.map((lost) => Uint32Array.from(lost));
    peer.run();
    for (let at = 0; at < parity; at++) expectEqual(work[at], blocks[data + at]);
    peer.run(lists[0]);
    for (const at of losses[0]) if (at < data) expectEqual(work[at], blocks[at]);

    const bytes = data * size;
    const encode = [await codecWork(codec, blocks), { run: repeat(peer.run), bytes }];
    const rebuild = [
      await rebuildWork(codec, blocks, losses, true),
      { run: inTurn(lists, peer.run), bytes },
    ];
    yield* rows('leopard', spec, size, 'catid/leopard', targets, { encode, rebuild });
    // Which also keeps that memory alive until here.
    assert.equal(work.length, points);
  }
}

async function* againstTypeberry() {
  const { init, reedSolomon: peer } = await importTypeberry();
  await init.reedSolomon();
  const [data, parity, size] = [342, 681, 4 * KIB];
  const spec = { code: 'leopard', data, parity };
  const codec = createCodec(spec, { kernel: 'wasm128' });
  const blocks = encodedStripe(codec, size);
  const joined = (indices) => Buffer.concat(indices.map((at) => blocks[at]));
  const content = joined(codec.dataBlocks);
  const encode = () => peer.encode(parity, new peer.ShardsCollection(size, content)).take_data();
  const decode = ({ bytes, indices }) =>
    peer.decode(data, parity, new peer.ShardsCollection(size, bytes, indices)).take_data();
  const losses = randomLosses(spec);
  const survivors = losses.slice(0, 16).map((lost) => {
    const indices = [...blocks.keys()].filter((block) => !lost.includes(block));
    return { bytes: joined(indices), indices: Uint16Array.from(indices) };
  });
  expectEqual(encode(), joined(codec.parityBlocks));
  expectEqual(decode(survivors[0]), joined(losses[0].filter((block) => block < data)));

  const bytes = data * size;
  const encoders = [await codecWork(codec, blocks), { run: repeat(encode), bytes }];
  const rebuilders = [
    await rebuildWork(codec, blocks, losses, true),
    { run: inTurn(survivors, decode), bytes },
  ];
  yield* rows('wasm128', spec, size, '@typeberry/native', [5, 5], {
    encode: encoders,
    rebuild: rebuilders,
  });
}

export async function* leopard() {
  yield* againstLeopard();
  yield* againstTypeberry();
}
