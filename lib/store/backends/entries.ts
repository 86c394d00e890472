// The disks that a store is given: each a Disk, or in a form that JSON can hold.
import type * as sdk from '@aws-sdk/client-s3';
import { checkKeys, checkObject } from '../../checks';
import { codeOf, mismatch, ShardwrightError } from '../../errors';
import { directoryDisk } from './directory';
import type { Disk } from './disk';
import type * as s3 from './s3';

/** A disk in a bucket, as a config file names it. It needs `@aws-sdk/client-s3` to be installed. */
export interface BucketEntry {
  readonly bucket: string;
  readonly prefix?: string;
  readonly partSize?: number;
  /** The options of a new `S3Client`. */
  readonly client?: object;
}

/** A disk, the path of a directory, or a bucket. */
export type DiskEntryOption = Disk | string | BucketEntry;

const DISK_METHODS = ['write', 'open', 'list', 'remove', 'clearUnfinished'] as const;

/** The SDK is optional, so it is loaded in a way that no bundler follows. */
function loadS3(): typeof sdk & typeof s3 {
  try {
    const modules: typeof import('node:module') = require('node:module');
    const load = modules.createRequire(__filename);
    return { ...load('@aws-sdk/client-s3'), ...load('shardwright/s3') };
  } catch (cause) {
    const advice =
      codeOf(cause) === 'MODULE_NOT_FOUND'
        ? 'install @aws-sdk/client-s3 beside shardwright, or in a bundle pass what s3Disk makes'
        : 'it did not load, so pass what s3Disk makes';
    const message = `a disk in a bucket needs the AWS SDK; ${advice}`;
    throw new ShardwrightError('ERR_UNSUPPORTED', message, { cause });
  }
}

/** `onClient` gets the S3 client that was made for it, if any. */
export function diskFrom(
  entry: unknown,
  name: string,
  onClient?: (client: { destroy(): void }) => void,
): Disk {
  if (typeof entry === 'string' && entry !== '') return directoryDisk(entry);
  const fields = (entry ?? {}) as Partial<Disk & BucketEntry>;
  if (DISK_METHODS.every((method) => typeof fields[method] === 'function')) return entry as Disk;
  const expected = 'a Disk, a path, or an object with a bucket';
  if (fields.bucket === undefined) throw mismatch('ERR_INVALID_ARGUMENT', name, expected, entry);

  const known = ['client', 'bucket', 'prefix', 'partSize'];
  const { client: given = {}, ...where } = checkKeys(entry, name, known);
  const options = checkObject(given, `${name}.client`);
  const { S3Client, s3Disk } = loadS3();
  const client =
    typeof options.send === 'function' ? (given as sdk.S3Client) : new S3Client(options);
  onClient?.(client);
  return s3Disk({ ...where, client } as s3.S3DiskOptions);
}
