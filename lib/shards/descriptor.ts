// A shard's header and trailers, which are the same record: each alone describes the shard.
import { crc32c } from '../engine/checksums';
import { messageOf, ShardwrightError } from '../errors';
import {
  CHECKSUM_BYTES,
  DESCRIPTOR_FIXED_BYTES,
  type Ending,
  MAX_DESCRIPTOR_BYTES,
  ShardSet,
} from './shard-set';

const FORMAT_VERSION = 1;
const MAGIC = Buffer.from('\x89SHARD\r\n', 'latin1');

/** Every later version keeps the magic, the version, the size and the closing checksum in place. */
const AT = {
  version: 8,
  size: 12,
  id: 16,
  disk: 32,
  blockSize: 36,
  sectorSize: 40,
  /** 0 in the header, and from 1 up in the trailers. */
  copy: 44,
  length: 48,
  checksum: 56,
} as const;

export interface Descriptor {
  readonly status: 'valid';
  readonly set: ShardSet;
  readonly disk: number;
  /** Present in a trailer. */
  readonly ending: Ending | undefined;
}

export type Parsed =
  | Descriptor
  | { readonly status: 'damaged' }
  /** `certain` is false if the checksum fails, so that the version may be mere damage. */
  | { readonly status: 'newer'; readonly version: number; readonly certain: boolean }
  /** It is intact, and says something that this release will not act on. */
  | { readonly status: 'refused'; readonly reason: string };

function descriptorFor(set: ShardSet, disk: number, copy: number, ending?: Ending): Buffer {
  const bytes = Buffer.alloc(set.descriptorBytes);
  const checked = DESCRIPTOR_FIXED_BYTES + set.json.length;
  bytes.set(MAGIC);
  bytes.writeUInt32LE(FORMAT_VERSION, AT.version);
  bytes.writeUInt32LE(checked + CHECKSUM_BYTES, AT.size);
  bytes.set(set.id, AT.id);
  bytes.writeUInt32LE(disk, AT.disk);
  bytes.writeUInt32LE(set.full.blockSize, AT.blockSize);
  bytes.writeUInt32LE(set.sectorSize, AT.sectorSize);
  bytes.writeUInt32LE(copy, AT.copy);
  bytes.writeBigUInt64LE(BigInt(ending?.length ?? 0), AT.length);
  bytes.writeBigUInt64LE(ending?.checksum ?? 0n, AT.checksum);
  bytes.set(set.json, DESCRIPTOR_FIXED_BYTES);
  bytes.writeUInt32LE(crc32c(bytes.subarray(0, checked)), checked);
  return bytes;
}

export function headerFor(set: ShardSet, disk: number): Buffer {
  return descriptorFor(set, disk, 0);
}

export function trailersFor(set: ShardSet, disk: number, ending: Ending): Buffer[] {
  return Array.from({ length: set.trailerCopies }, (_, at) =>
    descriptorFor(set, disk, at + 1, ending),
  );
}

/** How many bytes the descriptor that starts here claims to have; 0 if that is not credible. */
export function claimedSize(bytes: Buffer): number {
  if (bytes.length < AT.id || !MAGIC.equals(bytes.subarray(0, MAGIC.length))) return 0;
  const size = bytes.readUInt32LE(AT.size);
  return size >= AT.id + CHECKSUM_BYTES && size <= MAX_DESCRIPTOR_BYTES ? size : 0;
}

/**
 * Reads the descriptor at the start of `bytes`, which came from `position` in a shard. It counts
 * only in the place that its own fields give it: content may itself hold shards.
 */
export function parseDescriptor(bytes: Buffer, position: number): Parsed {
  const size = claimedSize(bytes);
  if (size === 0) return { status: 'damaged' };
  const checked = size - CHECKSUM_BYTES;
  const intact =
    size <= bytes.length && crc32c(bytes.subarray(0, checked)) === bytes.readUInt32LE(checked);
  const version = bytes.readUInt32LE(AT.version);
  if (version > FORMAT_VERSION) return { status: 'newer', version, certain: intact };
  if (!intact || version < 1 || checked < DESCRIPTOR_FIXED_BYTES) return { status: 'damaged' };

  let set: ShardSet;
  try {
    set = new ShardSet(
      Buffer.from(bytes.subarray(AT.id, AT.disk)),
      Buffer.from(bytes.subarray(DESCRIPTOR_FIXED_BYTES, checked)),
      bytes.readUInt32LE(AT.blockSize),
      bytes.readUInt32LE(AT.sectorSize),
    );
  } catch (error) {
    return { status: 'refused', reason: messageOf(error) };
  }
  const disk = bytes.readUInt32LE(AT.disk);
  if (disk >= set.code.disks) {
    return {
      status: 'refused',
      reason: `it is shard ${disk} of a code with ${set.code.disks} disks`,
    };
  }

  const copy = bytes.readUInt32LE(AT.copy);
  if (copy === 0)
    return position === 0
      ? { status: 'valid', set, disk, ending: undefined }
      : { status: 'damaged' };
  const length = Number(bytes.readBigUInt64LE(AT.length));
  const isInPlace =
    Number.isSafeInteger(length) &&
    copy <= set.trailerCopies &&
    position === set.trailerOffset(length, copy - 1);
  const ending = { length, checksum: bytes.readBigUInt64LE(AT.checksum) };
  return isInPlace ? { status: 'valid', set, disk, ending } : { status: 'damaged' };
}

/** Whatever looks like a descriptor among `bytes`, which came from `position` in a shard. */
export function findDescriptors(bytes: Buffer, position: number): Parsed[] {
  const found: Parsed[] = [];
  for (let at = bytes.indexOf(MAGIC); at >= 0; at = bytes.indexOf(MAGIC, at + 1)) {
    found.push(parseDescriptor(bytes.subarray(at), position + at));
  }
  return found;
}

export function isValid(parsed: Parsed | undefined): parsed is Descriptor {
  return parsed?.status === 'valid';
}

/** The item whose key is the most common; the earliest of them in a tie. */
export function commonest<Item>(
  items: readonly Item[],
  keyOf: (item: Item) => string,
): Item | undefined {
  const keys = items.map(keyOf);
  const votes = new Map<string, number>();
  for (const key of keys) votes.set(key, (votes.get(key) ?? 0) + 1);
  const most = Math.max(0, ...votes.values());
  return items[keys.findIndex((key) => votes.get(key) === most)];
}

/** What most of the set's trailers among these say. */
export function agreedEnding(set: ShardSet, found: readonly Parsed[]): Ending | undefined {
  const { key } = set;
  const endings = found.flatMap((parsed) =>
    isValid(parsed) && parsed.ending && parsed.set.key === key ? [parsed.ending] : [],
  );
  return commonest(endings, ({ length, checksum }) => `${length} ${checksum}`);
}

export function newerFormat(what: string, version: number): ShardwrightError {
  return new ShardwrightError(
    'ERR_NEWER_FORMAT',
    `${what} was written by a newer version of shardwright (format ${version}, where this one ` +
      `reads format ${FORMAT_VERSION}); upgrade to read it`,
  );
}
