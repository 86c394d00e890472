// The entry of `shardwright/s3`. Only this folder loads the AWS SDK.
import {
  DeleteObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  type S3Client,
} from '@aws-sdk/client-s3';
import { checkInteger, checkKeys } from '../../../checks';
import type { AbortOptions } from '../../../codec/types';
import { codeOf, mismatch } from '../../../errors';
import type { Disk, DiskEntry, DiskFile, ListBlobsOptions } from '../disk';
import { Bucket } from './bucket';
import { growingPartSize, LARGEST_PART, SMALLEST_PART } from './parts';
import { S3File } from './read';
import { abortUpload, firstPartTime, upload } from './upload';

/** Where {@link s3Disk} keeps its blobs. */
export interface S3DiskOptions {
  /** Its endpoint, credentials, retries and timeouts apply. The disk never destroys it. */
  readonly client: S3Client;
  /** It must exist: a missing bucket is a failed disk, not an empty one. */
  readonly bucket: string;
  /** A folder in the bucket, of up to 542 bytes. `a` and `a/` are the same. Default: the top. */
  readonly prefix?: string;
  /**
   * The size of every part of a multipart upload, from 5 MiB to 1 GiB. A shard can then have 10,000
   * times that. By default parts have 5 MiB, and grow once a shard is past 14 GiB, which R2 refuses.
   */
  readonly partSize?: number;
}

/**
 * A disk in an S3 bucket, which writes each blob as the object `prefix/name` and leaves keys of
 * any other form alone. This call makes no request, and throws `ERR_INVALID_ARGUMENT` for bad
 * options. The disk's methods reject with `ERR_IO`, whose `cause` is the SDK's error.
 */
export function s3Disk(options: S3DiskOptions): Disk {
  const known = ['client', 'bucket', 'prefix', 'partSize'];
  const { client, bucket, prefix = '', partSize } = checkKeys(options, 'options', known);
  if (typeof (client as Partial<S3Client> | undefined)?.send !== 'function')
    throw mismatch('ERR_INVALID_ARGUMENT', 'client', 'an S3Client', client);
  if (typeof bucket !== 'string' || bucket === '')
    throw mismatch('ERR_INVALID_ARGUMENT', 'bucket', "a bucket's name", bucket);
  const place = new Bucket(client as S3Client, bucket, prefix);
  if (partSize === undefined) return new S3Disk(place, growingPartSize);
  const fixed = checkInteger(partSize, 'partSize', SMALLEST_PART, LARGEST_PART);
  return new S3Disk(place, () => fixed);
}

class S3Disk implements Disk {
  readonly #bucket: Bucket;

  constructor(
    bucket: Bucket,
    private readonly sizeOfPart: (number: number) => number,
  ) {
    this.#bucket = bucket;
  }

  async write(
    name: string,
    chunks: AsyncIterable<Uint8Array>,
    { signal }: AbortOptions = {},
  ): Promise<void> {
    await upload(this.#bucket, this.#bucket.address(name), chunks, this.sizeOfPart, signal);
  }

  /** Makes no request: the first read finds out whether the blob is there. */
  async open(name: string, options: AbortOptions = {}): Promise<DiskFile> {
    const address = this.#bucket.address(name);
    options.signal?.throwIfAborted();
    return new S3File(this.#bucket, address);
  }

  async *list(prefix: string, { signal, after }: ListBlobsOptions = {}): AsyncGenerator<DiskEntry> {
    const bucket = this.#bucket;
    const query = { Bucket: bucket.name, Prefix: bucket.root + prefix };
    let ContinuationToken: string | undefined;
    let previous = '';
    do {
      const StartAfter = after && !ContinuationToken ? bucket.root + after : undefined;
      const command = new ListObjectsV2Command({ ...query, ContinuationToken, StartAfter });
      const page = await bucket.ask('list', query.Prefix, signal, async () => {
        const answer = await bucket.client.send(command, { abortSignal: signal });
        checkPage(answer.IsTruncated, answer.NextContinuationToken);
        const entries = (answer.Contents ?? []).flatMap(({ Key, LastModified }) => {
          const name = bucket.blobAt(Key);
          return name === undefined ? [] : [{ name, modified: timeOf(LastModified) }];
        });
        for (const { name } of entries) previous = checkOrder(previous, name);
        return { ...answer, entries };
      });
      yield* page.entries;
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
  }

  async remove(name: string, { signal }: AbortOptions = {}): Promise<void> {
    const address = this.#bucket.address(name);
    const command = new DeleteObjectCommand(address);
    await this.#bucket
      .ask('remove', address.Key, signal, () =>
        this.#bucket.client.send(command, { abortSignal: signal }),
      )
      .catch((error) => {
        // Google Cloud Storage answers 404 where S3 answers that all is well.
        if (codeOf(error) !== 'ERR_NOT_FOUND') throw error;
      });
  }

  async clearUnfinished(
    prefix: string,
    before: number,
    { signal }: AbortOptions = {},
  ): Promise<number> {
    const bucket = this.#bucket;
    const query = { Bucket: bucket.name, Prefix: bucket.root + prefix };
    let KeyMarker: string | undefined;
    let UploadIdMarker: string | undefined;
    let cleared = 0;
    do {
      const command = new ListMultipartUploadsCommand({ ...query, KeyMarker, UploadIdMarker });
      const page = await bucket.ask('list the uploads to', query.Prefix, signal, async () => {
        const answer = await bucket.client.send(command, { abortSignal: signal });
        checkPage(answer.IsTruncated, answer.NextKeyMarker);
        return answer;
      });
      for (const { Key, UploadId, Initiated } of page.Uploads ?? []) {
        const name = bucket.blobAt(Key);
        if (!name?.startsWith(prefix)) continue;
        const upload = [bucket, bucket.address(name), UploadId, signal] as const;
        const started = Initiated ?? (await firstPartTime(...upload));
        if (timeOf(started) < before && (await abortUpload(...upload))) cleared++;
      }
      KeyMarker = page.IsTruncated ? page.NextKeyMarker : undefined;
      UploadIdMarker = page.NextUploadIdMarker;
    } while (KeyMarker);
    return cleared;
  }
}

/** A listing that stopped early, or a proxy's page in its place, would make blobs look absent. */
function checkPage(isTruncated: boolean | undefined, next: string | undefined): void {
  if (isTruncated === undefined) throw new Error('the reply is not a listing');
  if (isTruncated && !next) throw new Error('the listing is cut short, with no way to go on');
}

/** The store merges its disks' listings, and would miss keys in one that is not sorted. */
function checkOrder(previous: string, name: string): string {
  if (name > previous) return name;
  throw new Error(
    `the service lists out of order (${name} after ${previous}), as directory buckets and Storj do; the store needs sorted listings`,
  );
}

/** What has no date counts as new, so that it is never cleared for its age. */
function timeOf(date: Date | undefined): number {
  return date?.getTime() ?? Date.now();
}
