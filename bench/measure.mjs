// Timing for a noisy machine: contenders take turns within one run, and medians are compared.
import assert from 'node:assert/strict';
import { randomFillSync } from 'node:crypto';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { kernels } from 'shardwright';

export const KIB = 2 ** 10;
export const MIB = 2 ** 20;

const ROUNDS = 15;
const MILLISECONDS_PER_TURN = 12;

/** The default kernel of a CPU that has AVX2 and no GFNI, as most servers do. */
export const AVX2 = 'avx2x4';
export const hasKernel = (kernel) => kernels().some(({ name }) => name === kernel);

export const memoryFileSystem = () => (existsSync('/dev/shm') ? '/dev/shm' : tmpdir());

/** A module of the build in the folder that this variable names, if it names one. */
export function fromEarlierRelease(name, variable = 'EARLIER_RELEASE') {
  const folder = process.env[variable];
  return folder ? createRequire(join(resolve(folder), 'package.json'))(name) : undefined;
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function sizeName(bytes) {
  if (bytes < KIB) return `${bytes} B`;
  return bytes >= MIB ? `${bytes / MIB} MiB` : `${bytes / KIB} KiB`;
}

/** A contender is a function that does its work `count` times. These make one from a single call. */
export const repeat = (call) => (count) => {
  for (let turn = 0; turn < count; turn++) call();
};
export const repeatAsync = (call) => async (count) => {
  for (let turn = 0; turn < count; turn++) await call();
};

async function secondsFor(contender, count) {
  const start = performance.now();
  await contender(count);
  return (performance.now() - start) / 1000;
}

/**
 * V8 takes thousands of calls to optimise an asynchronous path or the planner, on threads that compete with the
 * work meanwhile. That is more calls than a race makes.
 */
export async function warmUp(...works) {
  for (const { run } of works) {
    const end = performance.now() + 1000;
    for (let count = 1; performance.now() < end; count = Math.min(100, 2 * count)) await run(count);
  }
}

/** Returns each contender's median seconds for one piece of its work. */
export async function race(contenders, rounds = ROUNDS) {
  const counts = [];
  for (const contender of contenders) {
    await contender(1);
    let count = 1;
    while ((await secondsFor(contender, count)) * 1000 < MILLISECONDS_PER_TURN) count *= 2;
    counts.push(count);
  }
  const samples = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, contender] of contenders.entries()) {
      // One untimed call first, so that nobody pays for the state that another left the cache in.
      await contender(1);
      samples[at].push((await secondsFor(contender, counts[at])) / counts[at]);
    }
  }
  return samples.map(median);
}

const noise = randomFillSync(new Uint8Array(MIB + 4099));

export function fillWithNoise(bytes) {
  for (let at = 0; at < bytes.length; at += MIB) {
    const start = Math.floor(Math.random() * 4099);
    bytes.set(noise.subarray(start, start + Math.min(MIB, bytes.length - at)), at);
  }
  return bytes;
}

/** An encoded stripe of noise, with blocks of about this size. */
export function encodedStripe(codec, size, allocate = (length) => codec.allocate(length)) {
  const blocks = allocate(
    Math.max(1, Math.round(size / codec.blockMultiple)) * codec.blockMultiple,
  );
  for (const index of codec.dataBlocks) fillWithNoise(blocks[index]);
  codec.encode(blocks);
  return blocks;
}

/** Each contender must put back these outputs after they have been wiped. */
export async function checkOutputs(outputs, ...contenders) {
  const expected = outputs.map((block) => Buffer.from(block));
  for (const contender of contenders) {
    for (const block of outputs) block.fill(0xa5);
    await contender(1);
    assert.ok(
      outputs.every((block, at) => expected[at].equals(block)),
      'a contender wrote wrong bytes',
    );
  }
}

/** Encoding, or rebuilding `lost` in place, as a checked contender with the data bytes it covers. */
export async function codecWork(codec, blocks, lost) {
  const options = { lost };
  const run = lost
    ? (count) => {
        for (let turn = 0; turn < count; turn++) codec.reconstruct(blocks, options);
      }
    : (count) => {
        for (let turn = 0; turn < count; turn++) codec.encode(blocks);
      };
  await checkOutputs(
    (lost ?? codec.parityBlocks).map((index) => blocks[index]),
    run,
  );
  return { run, bytes: codec.dataBlocks.length * blocks[0].length };
}

/** Races pieces of work, and returns their speeds in GB/s of data. */
export async function speedsOf(works, rounds) {
  const seconds = await race(
    works.map(({ run }) => run),
    rounds,
  );
  return works.map(({ bytes }, at) => bytes / seconds[at] / 1e9);
}

/** A row of a results table. The ratio of ours to theirs should be `atLeast` or `atMost`. */
export function comparison(work, ours, theirs, details) {
  return { work, ours, theirs, unit: 'GB/s', ratio: ours / theirs, ...details };
}
