// The shard coder against a C loop on ISA-L and against merely copying, and what openShards fetches.
import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import { createShardCoder, openShards } from 'shardwright/shards';
import { loadCLoops } from '../c-loops.mjs';
import { checkOutputs, comparison, fillWithNoise, repeat, speedsOf, warmUp } from '../measure.mjs';
import { matrixFor } from './isal.mjs';

export const LOST = [1, 2];

export const [KB, MB] = [1e3, 1e6];
const SHAPES = [
  [10, 4],
  [4, 2],
];

/** Each shape and size, as its coder, content and shards. */
export function* cases(sizes) {
  for (const [data, parity] of SHAPES) {
    const coder = createShardCoder({ spec: { code: 'reed-solomon', data, parity } });
    for (const size of sizes) {
      // The C loop reads and writes a whole last stripe.
      const content = fillWithNoise(new Uint8Array(size + data).subarray(0, size));
      const shards = coder.encode(content);
      const left = shards.map((shard, disk) => (LOST.includes(disk) ? null : shard));
      const name = `${data}+${parity}, ${size < MB ? `${size / KB} KB` : `${size / MB} MB`}`;
      yield { name, coder, content, shards, left };
    }
  }
}

/** What the C loop needs to know of a set, from the header that docs/shard-format.md describes. */
function factsOf([shard]) {
  const view = new DataView(shard.buffer, shard.byteOffset, shard.length);
  const headerBytes = view.getUint32(12, true);
  return {
    id: shard.slice(16, 32),
    blockSize: view.getUint32(36, true),
    checksum: view.getBigUint64(shard.length - headerBytes + 56, true),
    slotsOf: (bytes) => bytes.subarray(headerBytes, -2 * headerBytes),
  };
}

async function encoders({ coder, content, shards }) {
  const { spec } = coder;
  const { id, blockSize, checksum, slotsOf } = factsOf(shards);
  const into = shards.map((shard) => shard.slice());
  const disks = [...shards.keys()];
  const matrix = matrixFor(spec, disks.slice(0, spec.data), disks.slice(spec.data));
  const words = Uint32Array.of(content.length, blockSize, spec.parity, ...disks);
  const slots = into.map(slotsOf);
  const theirs = (count) =>
    assert.equal(
      loadCLoops().loops.encodeSet(count, slots, spec.data, matrix, content, id, words),
      checksum,
    );
  await checkOutputs(slots, theirs);
  assert.deepEqual(coder.decode(coder.encode(content, { into })), content);
  return [repeat(() => coder.encode(content, { into })), theirs];
}

async function decoders({ coder, content, shards, left }) {
  const { spec } = coder;
  const { id, blockSize, checksum, slotsOf } = factsOf(shards);
  const into = new Uint8Array(content.length + spec.data).subarray(0, content.length);
  into.set(content);
  const disks = [...shards.keys()].filter((disk) => left[disk]).slice(0, spec.data);
  const matrix = matrixFor(spec, disks, LOST);
  const words = Uint32Array.of(content.length, blockSize, LOST.length, ...disks, ...LOST);
  const slots = disks.map((disk) => slotsOf(shards[disk]));
  const contenders = [
    repeat(() => coder.decode(left, { into })),
    (count) =>
      assert.equal(
        loadCLoops().loops.decodeSet(count, slots, spec.data, matrix, into, id, words),
        checksum,
      ),
  ];
  await checkOutputs([into], ...contenders);
  return contenders;
}

export async function compared(work, contenders, bytes, details) {
  const works = contenders.map((run) => ({ run, bytes }));
  if (bytes <= 2 * MB) await warmUp(...works);
  return comparison(work, ...(await speedsOf(works)), details);
}

export async function* shards() {
  if (!loadCLoops().loops.has('crc64_rocksoft_refl') || !loadCLoops().isal) {
    console.log('Skipped: name ISA-L 2.31 or later in ISAL_LIB.');
    return;
  }
  for (const set of cases([48 * KB, 1.5 * MB, 48 * MB])) {
    const bytes = set.content.length;
    const details = { against: 'C on ISA-L', atLeast: { [48 * KB]: 0.7, [1.5 * MB]: 1.5 }[bytes] };
    yield compared(`encode ${set.name}, into`, await encoders(set), bytes, details);
    yield compared(`decode ${set.name}, into`, await decoders(set), bytes, details);
  }
}

export async function* newShards() {
  for (const { name, coder, content, left } of cases([48 * KB, 1.5 * MB, 48 * MB])) {
    assert.ok(Buffer.from(content).equals(coder.decode(left)), 'the coder gave wrong bytes');
    const { length } = content;
    const details = { against: 'Buffer.from', atLeast: length === 48 * MB ? 0.8 : undefined };
    const copying = repeat(() => Buffer.from(content));
    yield compared(
      `encode ${name}`,
      [repeat(() => coder.encode(content)), copying],
      length,
      details,
    );
    yield compared(`decode ${name}`, [repeat(() => coder.decode(left)), copying], length, details);
  }
}

/** The README's table, from the rows of the two suites above. */
export function headline(rows) {
  const speedOf = (work) => rows.find((row) => row.work === work)?.ours;
  return ['48 KB', '1.5 MB', '48 MB'].map((size) => ({
    label: `GB/s of ${size}`,
    values: {
      encode: speedOf(`encode 10+4, ${size}`),
      decode: speedOf(`decode 10+4, ${size}`),
      'encode, `into`': speedOf(`encode 10+4, ${size}, into`),
      'decode, `into`': speedOf(`decode 10+4, ${size}, into`),
    },
  }));
}

/** The set, without these disks, behind sources that count what is fetched from them. */
async function countedSet(shards, lost) {
  const fetched = { bytes: 0, reads: 0 };
  const sourceOf = (shard) => ({
    size: shard.length,
    read(position, length) {
      fetched.bytes += length;
      fetched.reads++;
      return shard.subarray(position, position + length);
    },
  });
  const sources = shards.map((shard, disk) => (lost.includes(disk) ? null : sourceOf(shard)));
  return { set: await openShards(sources), fetched };
}

/** What openShards fetches of 40 MB, its opening included. */
export async function* fetches() {
  const content = fillWithNoise(new Uint8Array(40 * MB));
  for (const [data, parity] of SHAPES) {
    const coder = createShardCoder({ spec: { code: 'reed-solomon', data, parity } });
    const { set, fetched } = await countedSet(coder.encode(content), []);
    const start = 21 * MB;
    assert.deepEqual(await set.read({ start, end: start + 99 }), content.slice(start, start + 100));
    const details = { against: 'the range', unit: 'KB', atMost: 400 / 0.1 };
    yield comparison(`100 bytes of ${data}+${parity}`, fetched.bytes / KB, 0.1, details);
  }

  for (const [name, spec, atMost] of [
    ['Reed-Solomon 10+4', { code: 'reed-solomon', data: 10, parity: 4 }],
    ['LRC 12+2+2', { code: 'lrc', data: 12, groups: 2, globalParity: 2 }, 0.52],
    ['Clay 10+4', { code: 'clay', data: 10, parity: 4 }, 0.35],
  ]) {
    const shards = createShardCoder({ spec }).encode(content);
    const { set, fetched } = await countedSet(shards, [3]);
    assert.ok((await buffer(set.rebuild(3))).equals(shards[3]), 'the rebuild gave wrong bytes');
    const details = { against: 'the content', unit: 'MB', atMost };
    const work = `one shard of ${name}, in ${fetched.reads} reads`;
    yield comparison(work, fetched.bytes / MB, content.length / MB, details);
  }
}
