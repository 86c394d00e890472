// What ties a block to its place and a shard to its set: the checksum of a slot, and the fields
// that differ among a set's descriptors. native/executor/shard_batch.cc does the same for the addon.
import { writeUint32 } from '../support/bytes';
import { CHECKSUM_BYTES, type Framing, type SetId } from './batch';
import { crc32c, crc32cWord } from './checksums';

/** Every later version keeps the magic, the version, the size and the closing checksum in place. */
export const DESCRIPTOR_AT = {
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
  json: 64,
} as const;

/** What the trailers record, as it is known only once all the content has been read. */
export interface ContentDigest {
  readonly length: number;
  /** CRC-64/NVME. */
  readonly checksum: bigint;
}

/** Continues the CRC-32C of a block and its padding over the 32 bytes that name its place. */
export function slotChecksum(
  sum: number,
  id: SetId,
  stripe: number,
  block: number,
  contentBytes: number,
): number {
  let register = ~sum;
  for (const word of id) register = crc32cWord(register, word | 0);
  register = crc32cWord(register, stripe | 0);
  register = crc32cWord(register, (stripe / 2 ** 32) | 0);
  register = crc32cWord(register, block);
  // So that a padded last stripe can never pass for a full one.
  return ~crc32cWord(register, contentBytes) >>> 0;
}

/** A CRC is linear, so this is the syndrome of an intact block that was taken for another. */
export function syndromeOfMixUp(block: number, other: number): number {
  return crc32cWord(crc32cWord(0, block ^ other), 0) >>> 0;
}

/** Writes a disk's header with its padding at `start` or, given the digest, all its trailers. */
export function writeDescriptors(
  { descriptor, descriptorBytes, trailerCopies }: Framing,
  id: SetId,
  disk: number,
  digest: ContentDigest | undefined,
  bytes: Uint8Array,
  start: number,
): void {
  const checked = descriptor.length - CHECKSUM_BYTES;
  for (let copy = 0; copy < (digest ? trailerCopies : 1); copy++) {
    const at = start + copy * descriptorBytes;
    bytes.set(descriptor, at);
    if (descriptor.length < descriptorBytes)
      bytes.fill(0, at + descriptor.length, at + descriptorBytes);
    for (let word = 0; word < id.length; word++)
      writeUint32(bytes, at + DESCRIPTOR_AT.id + 4 * word, id[word]);
    writeUint32(bytes, at + DESCRIPTOR_AT.disk, disk);
    if (digest) {
      writeUint32(bytes, at + DESCRIPTOR_AT.copy, copy + 1);
      writeUint32(bytes, at + DESCRIPTOR_AT.length, digest.length % 2 ** 32);
      writeUint32(bytes, at + DESCRIPTOR_AT.length + 4, Math.floor(digest.length / 2 ** 32));
      writeUint32(bytes, at + DESCRIPTOR_AT.checksum, Number(digest.checksum & 0xffffffffn));
      writeUint32(bytes, at + DESCRIPTOR_AT.checksum + 4, Number(digest.checksum >> 32n));
    }
    writeUint32(bytes, at + checked, crc32c(bytes, at, at + checked));
  }
}
