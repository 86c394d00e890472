// Reading a Blob, whose hosts differ in what they offer and in what can be trusted.
import { ShardwrightError } from '../errors';
import type { BlobSource } from '../support/byte-types';
import { STREAMS_BLOBS } from '../support/host';

const PART_BYTES = 2 ** 20;

interface FileReader {
  result: ArrayBuffer;
  error: unknown;
  onloadend(): void;
  readAsArrayBuffer(blob: BlobSource): void;
}

export function bytesOfBlob(blob: BlobSource): Promise<ArrayBuffer> {
  if (typeof blob.arrayBuffer === 'function') return blob.arrayBuffer();
  // jsdom's Blobs can be read in no other way.
  return new Promise((resolve, reject) => {
    const reader = new (globalThis as unknown as { FileReader: new () => FileReader }).FileReader();
    reader.onloadend = () => (reader.error ? reject(reader.error) : resolve(reader.result));
    reader.readAsArrayBuffer(blob);
  });
}

/**
 * On a server the size is not to be trusted, so the stream says where the content ends. Node gives a
 * file's size modulo 2^32, and Bun gives 0 for a missing file and NaN for an object in a bucket.
 */
export async function* partsOfBlob(blob: BlobSource): AsyncGenerator<ArrayBuffer | Uint8Array> {
  const { size, stream } = blob as BlobSource & { stream?(): AsyncIterable<Uint8Array> };
  const streamed = STREAMS_BLOBS ? stream?.call(blob) : undefined;
  const isStreamed = streamed?.[Symbol.asyncIterator] !== undefined;
  let length = 0;
  for await (const part of isStreamed ? streamed : slicesOf(blob)) {
    length += part.byteLength;
    yield part;
  }
  if (length === size || (isStreamed && (length % 2 ** 32 === size || !Number.isFinite(size))))
    return;
  throw new ShardwrightError('ERR_IO', `a Blob of size ${size} gave ${length} bytes`);
}

async function* slicesOf(blob: BlobSource): AsyncGenerator<ArrayBuffer> {
  for (let start = 0; Number.isFinite(blob.size) && start < blob.size; start += PART_BYTES)
    yield bytesOfBlob(blob.slice(start, Math.min(blob.size, start + PART_BYTES)));
}
