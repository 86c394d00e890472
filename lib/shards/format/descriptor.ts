// A shard's header and trailers, which are the same record: each alone describes the shard.
import { CHECKSUM_BYTES } from '../../engine/batch';
import { crc32c } from '../../engine/checksums';
import { DESCRIPTOR_AT as AT, writeDescriptors } from '../../engine/framing';
import { messageOf, ShardwrightError } from '../../errors';
import { holdsAt, readUint32, viewOf } from '../../support/bytes';
import type { Workspace } from '../workspace';
import { idAt } from './ids';
import {
  type ContentDigest,
  FORMAT_VERSION,
  MAGIC,
  MAX_DESCRIPTOR_BYTES,
  type ShardSet,
} from './shard-set';

export interface Descriptor {
  readonly status: 'valid';
  readonly set: ShardSet;
  readonly disk: number;
  /** Present in a trailer. */
  readonly digest: ContentDigest | undefined;
}

export type Parsed =
  | Descriptor
  | { readonly status: 'damaged' }
  /** `certain` is false if the checksum fails, so that the version may be mere damage. */
  | { readonly status: 'newer'; readonly version: number; readonly certain: boolean }
  /** It is intact, and says something that this release will not act on. */
  | { readonly status: 'refused'; readonly reason: string };

const DAMAGED: Parsed = { status: 'damaged' };

/** Writes a header into each buffer. They are for these `disks`, or else for every disk in order. */
export function writeHeaders(
  set: ShardSet,
  shards: readonly Uint8Array[],
  offset: number,
  disks?: readonly number[],
): void {
  for (const [at, shard] of shards.entries())
    writeDescriptors(set, set.id, disks?.[at] ?? at, undefined, shard, offset);
}

/** Like {@link writeHeaders}, with every copy of the trailer. */
export function writeTrailers(
  set: ShardSet,
  digest: ContentDigest,
  shards: readonly Uint8Array[],
  offset: number,
  disks?: readonly number[],
): void {
  for (const [at, shard] of shards.entries())
    writeDescriptors(set, set.id, disks?.[at] ?? at, digest, shard, offset);
}

const MAGIC_MIDDLE = MAGIC.subarray(2, 7);

/**
 * Version 0.2.0 made the magic from text, which a page with no charset could misread: its first byte
 * then became one other, or two. Such a descriptor counts if its checksum holds.
 */
function hasMagic(bytes: Uint8Array, start: number): boolean {
  return holdsAt(bytes, start + 2, MAGIC_MIDDLE) || holdsAt(bytes, start + 3, MAGIC_MIDDLE);
}

/** How many bytes the descriptor that starts here claims to have; 0 if that is not credible. */
export function claimedSize(bytes: Uint8Array, start = 0): number {
  if (bytes.length < start + AT.id || !hasMagic(bytes, start)) return 0;
  const size = readUint32(bytes, start + AT.size);
  return size >= AT.id + CHECKSUM_BYTES && size <= MAX_DESCRIPTOR_BYTES ? size : 0;
}

/** Whether a shard's header has this set's sizes and description. Nothing else in it is looked at. */
export function isLaidOutAs(shard: Uint8Array, set: ShardSet): boolean {
  return (
    readUint32(shard, AT.size) === set.descriptor.length &&
    readUint32(shard, AT.blockSize) === set.full.blockSize &&
    readUint32(shard, AT.sectorSize) === set.sectorSize &&
    holdsAt(shard, AT.json, set.json)
  );
}

/** The content's length as the trailer that starts here gives it. */
export function claimedLength(bytes: Uint8Array, start: number): number {
  return readUint32(bytes, start + AT.length) + readUint32(bytes, start + AT.length + 4) * 2 ** 32;
}

/**
 * Reads the descriptor at `start` in `bytes`, which came from `position` in a shard. It counts only
 * in the place that its own fields give it: content may itself hold shards.
 */
export function parseDescriptor(
  workspace: Workspace,
  bytes: Uint8Array,
  position: number,
  start = 0,
): Parsed {
  const size = claimedSize(bytes, start);
  if (size === 0) return DAMAGED;
  const checked = size - CHECKSUM_BYTES;
  const intact =
    start + size <= bytes.length &&
    crc32c(bytes, start, start + checked) === readUint32(bytes, start + checked);
  if (!intact && !holdsAt(bytes, start, MAGIC)) return DAMAGED;
  const version = readUint32(bytes, start + AT.version);
  if (version > FORMAT_VERSION) return { status: 'newer', version, certain: intact };
  if (!intact || version < 1 || checked < AT.json) return DAMAGED;

  const word = (at: number): number => readUint32(bytes, start + at);
  let set: ShardSet;
  try {
    const json = viewOf(bytes, start + AT.json, start + checked);
    set = workspace.setOf(
      idAt(bytes, start + AT.id),
      json,
      word(AT.blockSize),
      word(AT.sectorSize),
    );
  } catch (error) {
    return { status: 'refused', reason: messageOf(error) };
  }
  const disk = word(AT.disk);
  if (disk >= set.code.disks) {
    return {
      status: 'refused',
      reason: `it is shard ${disk} of a code with ${set.code.disks} disks`,
    };
  }

  const copy = word(AT.copy);
  if (copy === 0)
    return position + start === 0 ? { status: 'valid', set, disk, digest: undefined } : DAMAGED;
  const length = claimedLength(bytes, start);
  const isInPlace =
    Number.isSafeInteger(length) &&
    copy <= set.trailerCopies &&
    position + start === set.trailerOffset(length, copy - 1);
  if (!isInPlace) return DAMAGED;
  const checksum = (BigInt(word(AT.checksum + 4)) << 32n) | BigInt(word(AT.checksum));
  return { status: 'valid', set, disk, digest: { length, checksum } };
}

/** Whatever looks like a descriptor among `bytes`, which came from `position` in a shard. */
export function findDescriptors(
  workspace: Workspace,
  bytes: Uint8Array,
  position: number,
): Parsed[] {
  const found: Parsed[] = [];
  const [first] = MAGIC_MIDDLE;
  for (let at = bytes.indexOf(first, 2); at >= 0; at = bytes.indexOf(first, at + 1)) {
    if (!holdsAt(bytes, at, MAGIC_MIDDLE)) continue;
    const parsed = parseDescriptor(workspace, bytes, position, at - 2);
    const isLate = parsed === DAMAGED && at >= 3;
    found.push(isLate ? parseDescriptor(workspace, bytes, position, at - 3) : parsed);
  }
  return found;
}

/** The intact trailers, if they start at `start` in `bytes`, which came from `position` in a shard. */
export function trailersAt(
  set: ShardSet,
  bytes: Uint8Array,
  position: number,
  start: number,
): Parsed[] {
  const found: Parsed[] = [];
  for (let copy = 0; copy < set.trailerCopies; copy++) {
    const parsed = parseDescriptor(
      set.workspace,
      bytes,
      position,
      start + copy * set.descriptorBytes,
    );
    if (isValid(parsed)) found.push(parsed);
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

function digestIn(set: ShardSet, parsed: Parsed): ContentDigest | undefined {
  return isValid(parsed) && parsed.set.equals(set) ? parsed.digest : undefined;
}

/** What most of the set's trailers among these say. */
export function agreedDigest(set: ShardSet, found: readonly Parsed[]): ContentDigest | undefined {
  const digests = found.flatMap((parsed) => digestIn(set, parsed) ?? []);
  return commonest(digests, ({ length, checksum }) => `${length} ${checksum}`);
}

/**
 * What the trailers say that are the last bytes of these, all from `position` in a shard: the first
 * that another confirms, or else the first of all.
 */
export function digestAtEnds(
  set: ShardSet,
  ends: readonly Uint8Array[],
  position: number,
): ContentDigest | undefined {
  const digests: ContentDigest[] = [];
  for (const bytes of ends) {
    const start = bytes.length - set.descriptorBytes;
    const digest =
      start >= 0 && digestIn(set, parseDescriptor(set.workspace, bytes, position, start));
    if (!digest) continue;
    if (
      digests.some(
        ({ length, checksum }) => length === digest.length && checksum === digest.checksum,
      )
    )
      return digest;
    digests.push(digest);
  }
  return digests[0];
}

export function newerFormat(what: string, version: number): ShardwrightError {
  return new ShardwrightError(
    'ERR_NEWER_FORMAT',
    `${what} was written by a newer version of shardwright (format ${version}, where this one ` +
      `reads format ${FORMAT_VERSION}); upgrade to read it`,
  );
}
