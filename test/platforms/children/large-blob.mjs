// Runs on a page. It codes a large Blob to web streams, and reads a range back from the shards' files.
import { createShardCoder, openShards } from 'shardwright/shards';

const PART_BYTES = 2 ** 20 + 7;
const byteAt = (position) => Math.imul(position % PART_BYTES, 0x9e3779b1) >>> 24;

globalThis.codeLargeBlob = async (length) => {
  const part = new Blob([Uint8Array.from({ length: PART_BYTES }, (_, at) => byteAt(at))]);
  const blob = new Blob(Array(Math.ceil(length / PART_BYTES)).fill(part)).slice(0, length);
  const coder = createShardCoder({ spec: { code: 'reed-solomon', data: 10, parity: 4 } });
  const folder = await navigator.storage.getDirectory();
  const handles = await Promise.all(
    Array.from({ length: coder.disks }, (_, disk) =>
      folder.getFileHandle(`${disk}`, { create: true }),
    ),
  );

  // It counts ArrayBuffers too. Only what outlasts a collection is being held.
  const held = [];
  const weigh = () => {
    // Buffers are freed on another thread, which the second collection waits for.
    globalThis.gc();
    globalThis.gc();
    held.push(performance.memory.usedJSHeapSize);
  };
  const onProgress = (bytes) => bytes >= ((held.length + 1) * length) / 16 && weigh();
  const writables = await Promise.all(handles.map((handle) => handle.createWritable()));
  const summary = await coder.encodeStream(blob, writables, { onProgress });

  const files = await Promise.all(handles.map((handle) => handle.getFile()));
  const set = await openShards(files.slice(4));
  const start = length - 3e6;
  const range = await set.read({ start, end: start + 999_999 });

  const used = new Blob(['used']).stream();
  await used.pipeTo(new WritableStream());
  const sinks = handles.map(() => new WritableStream());
  return {
    lengths: [summary.length, set.info.length, range.length],
    isRight: range.every((byte, at) => byte === byteAt(start + at)),
    held,
    refusal: await coder.encodeStream(used, sinks).catch(({ message }) => message),
  };
};
