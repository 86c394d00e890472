// The streams, against copying the same bytes in new chunks through as many plain Node streams.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { decodeStream } from 'shardwright/stream';
import { KIB, MIB, repeatAsync } from '../measure.mjs';
import { PEAK_MEMORY } from './command.mjs';
import { cases, compared, KB, MB } from './shards.mjs';

/** As from a file or a socket. */
const CHUNK_BYTES = 64 * KIB;

/** The quickest way to a new buffer with given bytes: it is not zeroed first. */
function copyOf(bytes) {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

function* chunksOf(bytes) {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}

function sourceOf(bytes) {
  const chunks = chunksOf(bytes);
  return new Readable({
    read() {
      this.push(chunks.next().value ?? null);
    },
  });
}

function sink(take = () => {}) {
  return new Writable({
    write(chunk, _, done) {
      take(chunk);
      done();
    },
  });
}

/** Reads the source, and writes a copy of as much of each shard as it has come through. */
async function copyToShards(content, shards) {
  const sinks = shards.map(() => sink());
  let [read, written] = [0, 0];
  for await (const chunk of sourceOf(content)) {
    read += chunk.length;
    const due = Math.round((shards[0].length * read) / content.length);
    if (due - written < CHUNK_BYTES && read < content.length) continue;
    for (const [disk, shard] of shards.entries())
      sinks[disk].write(copyOf(shard.subarray(written, due)));
    written = due;
  }
  await Promise.all(sinks.map((writable) => finished(writable.end())));
}

/** Reads the shards in step, and yields a copy of as much of the content as they have come through. */
async function* copyFromShards(content, shards) {
  const iterators = shards.map((shard) => sourceOf(shard)[Symbol.asyncIterator]());
  for (let [read, written] = [0, 0]; ; ) {
    const [{ done, value }] = await Promise.all(iterators.map((iterator) => iterator.next()));
    if (done) return;
    read += value.length;
    const due = Math.round((content.length * read) / shards[0].length);
    yield copyOf(content.subarray(written, due));
    written = due;
  }
}

async function drain(readable, take = () => {}) {
  for await (const chunk of readable) take(chunk);
}

export async function* streams() {
  for (const { name, coder, content, shards, left } of cases([6 * KB, MB, 48 * MB])) {
    const details = {
      against: 'copying through streams',
      atLeast: content.length < MB ? 0.4 : 0.5,
    };
    const written = shards.map(() => []);
    await coder.encodeStream(
      sourceOf(content),
      written.map((chunks) => sink((chunk) => chunks.push(chunk))),
    );
    const restored = [];
    await drain(decodeStream(written.slice(2)), (chunk) => restored.push(chunk));
    assert.ok(Buffer.concat(restored).equals(content), 'the streams gave wrong bytes');

    const encoding = [
      () =>
        coder.encodeStream(
          sourceOf(content),
          shards.map(() => sink()),
        ),
      () => copyToShards(content, shards),
    ];
    yield compared(`encodeStream ${name}`, encoding.map(repeatAsync), content.length, details);
    const present = left.filter(Boolean);
    const decoding = [
      () => drain(decodeStream(present.map(sourceOf))),
      () => drain(Readable.from(copyFromShards(content, present), { objectMode: false })),
    ];
    yield compared(`decodeStream ${name}`, decoding.map(repeatAsync), content.length, details);
  }
}

export function* manyStreams() {
  const script = fileURLToPath(new URL('../many-streams.mjs', import.meta.url));
  for (const [data, parity] of [
    [10, 4],
    [4, 2],
  ]) {
    const jobs = ['encodeStream', 'decodeStream', 'store.put'];
    const peakOf = (job) =>
      Number(execFileSync(process.execPath, ['-r', PEAK_MEMORY, script, job, data, parity])) / MIB;
    yield {
      label: `${data}+${parity}`,
      values: Object.fromEntries(jobs.map((job) => [job, peakOf(job)])),
      eachAtMost: 400,
    };
  }
}
