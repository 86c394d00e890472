// Where a disk's blobs are in a bucket, and how the service's failures are reported.
import type { S3Client } from '@aws-sdk/client-s3';
import { isError, messageOf, mismatch, ShardwrightError } from '../../../errors';
import { checkBlobName, isBlobName } from '../disk';

const MAX_KEY_BYTES = 1024;
const LONGEST_NAME = 240 + 1 + 240;
const MAX_PREFIX_BYTES = MAX_KEY_BYTES - LONGEST_NAME - 1;

/** The fields that name an object in a request. */
export interface ObjectAddress {
  readonly Bucket: string;
  readonly Key: string;
}

/** The keys of one bucket that lie under one prefix. */
export class Bucket {
  /** Empty, or ending in a slash, so that the prefixes `a` and `a1` share no key. */
  readonly root: string;

  constructor(
    readonly client: S3Client,
    readonly name: string,
    prefix: unknown,
  ) {
    this.root = rootOf(prefix);
  }

  address(blob: string): ObjectAddress {
    return { Bucket: this.name, Key: this.root + checkBlobName(blob) };
  }

  /** Undefined for a key that this disk cannot have written, as those of a nested prefix are. */
  blobAt(key: string | undefined): string | undefined {
    const name = key?.startsWith(this.root) ? key.slice(this.root.length) : undefined;
    return isBlobName(name) ? name : undefined;
  }

  /** Runs a request, and turns the SDK's errors into ours. */
  async ask<Answer>(
    action: string,
    key: string,
    signal: AbortSignal | undefined,
    request: () => Promise<Answer>,
  ): Promise<Answer> {
    signal?.throwIfAborted();
    try {
      return await request();
    } catch (cause) {
      signal?.throwIfAborted();
      const name = nameOf(cause);
      // A lost bucket is also a 404, but must not look like a disk that lacks the blob.
      const message = `Cannot ${action} s3://${this.name}/${key}: ${name}: ${messageOf(cause)}`;
      throw new ShardwrightError(name === 'NoSuchKey' ? 'ERR_NOT_FOUND' : 'ERR_IO', message, {
        cause,
      });
    }
  }
}

/** The SDK puts the service's error code in `name`. */
export function nameOf(error: unknown): string {
  return isError(error) ? error.name : 'Error';
}

function rootOf(prefix: unknown): string {
  if (prefix === '') return '';
  const refuse = (expected: string): ShardwrightError =>
    mismatch('ERR_INVALID_ARGUMENT', 'prefix', expected, prefix);
  if (typeof prefix !== 'string') throw refuse('a string');
  const path = prefix.endsWith('/') ? prefix.slice(0, -1) : prefix;
  if (Buffer.byteLength(path) > MAX_PREFIX_BYTES) {
    throw refuse(`at most ${MAX_PREFIX_BYTES} bytes, to keep keys within ${MAX_KEY_BYTES}`);
  }
  // Listings are XML, which cannot carry these.
  if (/[\p{Cc}\p{Cs}\ufffe\uffff]/u.test(path)) throw refuse('text without control characters');
  // Proxies and some services collapse these, which could put two disks in one place.
  if (path.split('/').some((part) => ['', '.', '..'].includes(part))) {
    throw refuse('a path with no part that is empty, "." or ".."');
  }
  return `${path}/`;
}
