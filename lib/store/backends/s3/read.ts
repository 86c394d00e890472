// Ranged reads that give exactly the bytes asked for, or fail.
import { GetObjectCommand, type GetObjectCommandOutput, type S3Client } from '@aws-sdk/client-s3';
import { checkInteger } from '../../../checks';
import { type Chunks, openSource } from '../../../io/byte-source';
import { NO_BYTES } from '../../../support/bytes';
import { ignore, linkedController, unlessAborted } from '../../../support/waiting';
import type { DiskFile, ReadOptions } from '../disk';
import type { Bucket, ObjectAddress } from './bucket';

const RANGE_NOT_SATISFIABLE = 416;
/** A reply that is read bit by bit holds one of its client's sockets, of which there are 50. */
const MAX_LONG_REPLIES = 32;
const IDLE_MILLISECONDS = 2000;

const longReplies = new WeakMap<S3Client, Set<Reply | symbol>>();

/** The body of one ranged GET, taken in order. */
class Reply {
  #rest = NO_BYTES;

  constructor(
    private readonly body: Chunks | undefined,
    public position: number,
    readonly end: number,
  ) {}

  /** Up to `length` bytes, which fall short only at the end that the headers promised. */
  async take(length: number, signal: AbortSignal | undefined): Promise<Uint8Array> {
    const bytes = new Uint8Array(Math.min(length, this.end - this.position));
    for (let filled = 0; filled < bytes.length; ) {
      if (this.#rest.length === 0 && !(await this.#advance(signal)))
        throw new Error(`the body ended ${this.end - this.position - filled} bytes early`);
      const piece = this.#rest.subarray(0, bytes.length - filled);
      bytes.set(piece, filled);
      filled += piece.length;
      this.#rest = this.#rest.subarray(piece.length);
    }
    this.position += bytes.length;
    if (this.position === this.end && (this.#rest.length > 0 || (await this.#advance(signal))))
      throw new Error('the body is longer than its range');
    return bytes;
  }

  /** An unread body would hold its socket for good. */
  close(): void {
    this.body?.release();
  }

  async #advance(signal: AbortSignal | undefined): Promise<boolean> {
    const next = this.body && (await unlessAborted(this.body.next(), signal));
    this.#rest = next ?? NO_BYTES;
    return next !== undefined;
  }
}

/** Where a read says that more will follow, one request serves them all. */
export class S3File implements DiskFile {
  /** A reply that no read is taking from at the moment. */
  #kept: { reply: Reply; timer: NodeJS.Timeout } | undefined;
  #isClosed = false;
  readonly #long: Set<Reply | symbol>;

  constructor(
    private readonly bucket: Bucket,
    private readonly address: ObjectAddress,
  ) {
    this.#long = longReplies.get(bucket.client) ?? new Set();
    longReplies.set(bucket.client, this.#long);
  }

  async read(position: number, length: number, options: ReadOptions = {}): Promise<Uint8Array> {
    checkInteger(position, 'position', 0, Number.MAX_SAFE_INTEGER);
    checkInteger(length, 'length', 0, Number.MAX_SAFE_INTEGER - position);
    const { signal, readsUpTo = 0 } = options;
    // HTTP has no empty range, and an empty read must still find out that the blob is missing.
    const asked = Math.max(1, length);
    const bytes = await this.bucket.ask('read', this.address.Key, signal, async () => {
      const { reply } = this.#kept ?? {};
      if (reply?.position === position && reply.end >= position + asked) {
        // The service may have closed a connection that was idle, so a failure is tried afresh.
        const continued = await this.#take(this.#reclaim() as Reply, asked, signal).catch(ignore);
        if (continued) return continued;
      }
      const isLong = readsUpTo > position + asked && this.#long.size < MAX_LONG_REPLIES;
      const end = isLong ? readsUpTo : position + asked;
      return this.#take(await this.#request(position, end, isLong, signal), asked, signal);
    });
    return bytes.subarray(0, length);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#drop(this.#reclaim());
  }

  async #request(
    position: number,
    end: number,
    isLong: boolean,
    signal: AbortSignal | undefined,
  ): Promise<Reply> {
    signal?.throwIfAborted();
    const place = Symbol();
    if (isLong) this.#long.add(place);
    // A controller of its own, as the reply may outlast the read and its signal.
    const requesting = linkedController(signal);
    let body: Chunks | undefined;
    try {
      const command = rangeCommand(this.address, position, end - position);
      const response = await this.bucket.client.send(command, { abortSignal: requesting.signal });
      // It is a Node stream, or with the SDK's FetchHttpHandler a web stream or a Blob.
      body = openSource(response.Body, 'the body');
      const length = promisedLength(response, position, end - position);
      const reply = new Reply(body, position, position + length);
      if (isLong) this.#long.add(reply);
      return reply;
    } catch (error) {
      body?.release();
      if (statusOf(error) === RANGE_NOT_SATISFIABLE)
        return new Reply(undefined, position, position);
      throw error;
    } finally {
      requesting.unlink();
      this.#long.delete(place);
    }
  }

  async #take(reply: Reply, length: number, signal: AbortSignal | undefined): Promise<Uint8Array> {
    let isKept = false;
    try {
      const bytes = await reply.take(length, signal);
      isKept = reply.position < reply.end && !this.#isClosed;
      return bytes;
    } finally {
      this.#drop(isKept ? this.#reclaim() : reply);
      if (isKept)
        this.#kept = {
          reply,
          timer: setTimeout(() => this.#drop(this.#reclaim()), IDLE_MILLISECONDS),
        };
    }
  }

  #reclaim(): Reply | undefined {
    const kept = this.#kept;
    this.#kept = undefined;
    clearTimeout(kept?.timer);
    return kept?.reply;
  }

  #drop(reply: Reply | undefined): void {
    reply?.close();
    if (reply) this.#long.delete(reply);
  }
}

function rangeCommand(address: ObjectAddress, position: number, length: number): GetObjectCommand {
  const Range = `bytes=${position}-${position + length - 1}`;
  const command = new GetObjectCommand({ ...address, Range });
  // Given a checksum, some SDK releases wrap the body in a stream that never ends if the
  // connection is cut. What the store reads has checksums of its own, so ask for none.
  command.middlewareStack.add(
    (next) => (args) => {
      delete (args.request as { headers: Record<string, string> }).headers['x-amz-checksum-mode'];
      return next(args);
    },
    { step: 'build', priority: 'low' },
  );
  return command;
}

function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | null)?.$metadata?.httpStatusCode;
}

/** How long the body must be. Throws if the headers describe other bytes than were asked for. */
function promisedLength(
  { ContentRange, ContentLength }: GetObjectCommandOutput,
  position: number,
  length: number,
): number {
  if (ContentRange === undefined) {
    // The whole object came, which is right only if that is what the range covers.
    if (ContentLength === 0) return 0;
    if (position === 0 && ContentLength !== undefined && ContentLength <= length) {
      return ContentLength;
    }
  } else {
    const [, first, last, size] = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(ContentRange) ?? [];
    const end = Math.min(position + length, Number(size));
    if (Number(first) === position && Number(last) === end - 1) return end - position;
  }
  const answer = ContentRange ?? 'the whole object';
  throw new Error(`asked for ${length} bytes from ${position}; got ${answer}`);
}
