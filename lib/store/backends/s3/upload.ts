// Writes one object: by a single PUT if it fits one part, or else by a multipart upload.
import { randomUUID } from 'node:crypto';
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  HeadObjectCommand,
  ListPartsCommand,
  PutObjectCommand,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { ignore, linkedController, unlessAborted, WriteBehind } from '../../../support/waiting';
import { type Bucket, nameOf, type ObjectAddress } from './bucket';
import { type Part, partsOf } from './parts';

/** How long a failed write waits for its clean-up. `clearUnfinished` finds what that misses. */
const CLEAN_UP_MS = 5000;
const TAG = 'shardwright-upload';

export async function upload(
  bucket: Bucket,
  address: ObjectAddress,
  chunks: AsyncIterable<Uint8Array>,
  sizeOfPart: (number: number) => number,
  signal: AbortSignal | undefined,
): Promise<void> {
  signal?.throwIfAborted();
  const multipart = new MultipartUpload(bucket, address, signal);
  // A part that fails ends the wait for the source, which may be slow.
  const reading = linkedController(signal);
  const stopReading = (error: unknown): never => {
    reading.abort(error);
    throw error;
  };
  try {
    await WriteBehind.during(async (writes) => {
      for await (const part of partsOf(chunks, reading.signal, sizeOfPart)) {
        if (part.isLast && part.number === 1) {
          const command = new PutObjectCommand({ ...address, Body: part.bytes });
          await bucket.ask('write', address.Key, signal, () =>
            bucket.client.send(command, { abortSignal: signal }),
          );
        } else {
          await writes.start(() => multipart.add(part).catch(stopReading));
        }
      }
    });
  } catch (error) {
    await multipart.discard();
    throw error;
  } finally {
    reading.unlink();
  }
}

/** Returns false if the upload had already been completed or aborted. */
export function abortUpload(
  bucket: Bucket,
  address: ObjectAddress,
  UploadId: string | undefined,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  return bucket.ask('abort an upload to', address.Key, signal, async () => {
    try {
      const command = new AbortMultipartUploadCommand({ ...address, UploadId });
      await bucket.client.send(command, { abortSignal: signal });
      return true;
    } catch (error) {
      if (nameOf(error) === 'NoSuchUpload') return false;
      throw error;
    }
  });
}

/** For services that list no start time, as SeaweedFS. Undefined if it has no part, and so takes no room. */
export function firstPartTime(
  bucket: Bucket,
  address: ObjectAddress,
  UploadId: string | undefined,
  signal: AbortSignal | undefined,
): Promise<Date | undefined> {
  return bucket.ask('date an upload to', address.Key, signal, async () => {
    const command = new ListPartsCommand({ ...address, UploadId, MaxParts: 1 });
    const { Parts: [first] = [] } = await bucket.client.send(command, { abortSignal: signal });
    if (!first || first.LastModified) return first?.LastModified;
    throw new Error('the service gives it no time, so let such uploads expire on the server');
  });
}

/** Starts with its first part and completes with its last. Parts are added one at a time. */
class MultipartUpload {
  readonly #parts: CompletedPart[] = [];
  readonly #giveUp = new AbortController();
  /** Tells the object that this upload makes from an earlier one of the same name. */
  readonly #tag = randomUUID();
  #id: Promise<string | undefined> | undefined;

  constructor(
    private readonly bucket: Bucket,
    private readonly address: ObjectAddress,
    private readonly signal: AbortSignal | undefined,
  ) {}

  add({ number: PartNumber, bytes: Body, isLast }: Part): Promise<void> {
    const { bucket, address, signal } = this;
    return bucket.ask('write', address.Key, signal, async () => {
      // The client adds a checksum to each part by default, and the upload must then name it too.
      const isSummed =
        (await bucket.client.config?.requestChecksumCalculation?.()) === 'WHEN_SUPPORTED';
      const ChecksumAlgorithm = isSummed ? 'CRC32' : undefined;
      const start = { ...address, ChecksumAlgorithm, Metadata: { [TAG]: this.#tag } } as const;
      // The caller's signal must not cut this request: without the id, nothing could be aborted.
      this.#id ??= bucket.client
        .send(new CreateMultipartUploadCommand(start), { abortSignal: this.#giveUp.signal })
        .then((created) => created.UploadId);
      const target = { ...address, UploadId: await unlessAborted(this.#id, signal) };
      const options = { abortSignal: signal };
      const part = new UploadPartCommand({ ...target, PartNumber, Body, ChecksumAlgorithm });
      const { ETag, ChecksumCRC32 } = await bucket.client.send(part, options);
      this.#parts.push({ PartNumber, ETag, ...(isSummed && { ChecksumCRC32 }) });
      if (!isLast) return;
      const whole = { ...target, MultipartUpload: { Parts: this.#parts } };
      await bucket.client
        .send(new CompleteMultipartUploadCommand(whole), options)
        .catch(async (error) => {
          // If the reply was lost, the client's retry finds the upload gone, at least on MinIO.
          if (nameOf(error) !== 'NoSuchUpload') throw error;
          const found = await bucket.client
            .send(new HeadObjectCommand(address), options)
            .catch(ignore);
          if (found?.Metadata?.[TAG] !== this.#tag) throw error;
        });
    });
  }

  /** Never rejects: the error that ended the write is the one to report. */
  async discard(): Promise<void> {
    const timer = setTimeout(() => this.#giveUp.abort(), CLEAN_UP_MS);
    await this.#id
      ?.then((id) => abortUpload(this.bucket, this.address, id, this.#giveUp.signal))
      .catch(ignore);
    clearTimeout(timer);
  }
}
