// The small blob that commits a version. It repeats the shards' descriptor, so that a read can go
// straight to the blocks that it needs. Short content is in the record itself, and has no shards.
import { checksumText, crc32c, crc64 } from '../../engine/checksums';
import { ShardwrightError } from '../../errors';
import { newerFormat } from '../../shards/format/descriptor';
import { idAt } from '../../shards/format/ids';
import {
  type ContentDigest,
  MAX_DESCRIPTOR_BYTES,
  type ShardSet,
} from '../../shards/format/shard-set';
import type { Workspace } from '../../shards/workspace';
import { toText } from '../../support/bytes';
import type { ObjectDetails } from '../types';
import type { Labels } from './labels';
import { folderFor, infoOf, keyOfFolder, labelOf, type Version } from './names';

const LATEST_FORMAT = 2;
export const MAX_RECORD_BYTES = 2 * MAX_DESCRIPTOR_BYTES;

export type Content = Labels & { readonly digest: ContentDigest } & (
    | { readonly set: ShardSet; readonly bytes?: undefined }
    | { readonly set?: undefined; readonly bytes: Uint8Array }
  );

export interface VersionRecord {
  /** Empty for a long key whose deletion was recorded on a full disk. */
  readonly key: string;
  /** Undefined for a deletion. */
  readonly content: Content | undefined;
}

interface ContentJson extends Labels {
  readonly description?: string;
  readonly blockSize?: number;
  readonly sectorSize?: number;
  readonly length: number;
  readonly checksum: string;
  readonly bytes?: string;
}

interface RecordJson {
  readonly format: number;
  readonly key: string;
  readonly version: string;
  readonly content?: ContentJson;
}

export function digestOf(bytes: Uint8Array): ContentDigest {
  return { length: bytes.length, checksum: crc64(bytes) };
}

export function detailsOf(version: Version, key: string, content: Content): ObjectDetails {
  return {
    ...infoOf(key, version),
    checksum: checksumText(content.digest.checksum),
    contentType: content.contentType ?? null,
    metadata: { ...content.metadata },
  };
}

function checksumLine(line: Uint8Array): string {
  return `${crc32c(line).toString(16).padStart(8, '0')}\n`;
}

/** One line of JSON, then a line with the CRC-32C of the first. */
export function formatRecord(version: Version, { key, content }: VersionRecord): Buffer {
  if (key === '') return Buffer.alloc(0);
  const { set, bytes, contentType, metadata } = content ?? {};
  const json: RecordJson = {
    // A release that knows only format 1 leaves a later one alone, and so cannot drop its fields.
    format: (bytes ?? contentType ?? metadata) === undefined ? 1 : 2,
    key,
    version: labelOf(version),
    content: content && {
      description: set && toText(set.json),
      blockSize: set?.full.blockSize,
      sectorSize: set?.sectorSize,
      length: content.digest.length,
      checksum: checksumText(content.digest.checksum),
      contentType,
      metadata,
      bytes: bytes && Buffer.from(bytes).toString('base64'),
    },
  };
  const line = Buffer.from(`${JSON.stringify(json)}\n`);
  return Buffer.concat([line, Buffer.from(checksumLine(line))]);
}

/** Throws ERR_CORRUPT unless it is intact and is the record that its name says it is. */
export function parseRecord(
  workspace: Workspace,
  bytes: Uint8Array,
  folder: string,
  version: Version,
): VersionRecord {
  if (bytes.length === 0 && version.size === undefined)
    return { key: keyOfFolder(folder) ?? '', content: undefined };
  const whole = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const line = whole.subarray(0, -9);
  const corrupt = (cause?: unknown): Error =>
    new ShardwrightError('ERR_CORRUPT', `the record of version ${labelOf(version)} is damaged`, {
      cause,
    });
  if (whole.toString('latin1', line.length) !== checksumLine(line)) throw corrupt();

  let json: RecordJson;
  try {
    json = JSON.parse(line.toString());
    const { format, key, content } = json;
    const isItself =
      (format === 1 || format === LATEST_FORMAT) &&
      folderFor(key) === folder &&
      json.version === labelOf(version) &&
      content?.length === version.size;
    if (isItself) return { key, content: content && contentOf(workspace, content, version) };
  } catch (cause) {
    throw corrupt(cause);
  }
  throw json.format > LATEST_FORMAT
    ? newerFormat(`version ${labelOf(version)}`, json.format)
    : corrupt();
}

function contentOf(workspace: Workspace, json: ContentJson, { id }: Version): Content {
  const { description, blockSize, sectorSize, length, contentType, metadata } =
    json as Required<ContentJson>;
  const digest = { length, checksum: BigInt(`0x${json.checksum}`) };
  if (json.bytes === undefined) {
    const setId = idAt(Buffer.from(id, 'hex'), 0);
    const set = workspace.setOf(setId, Buffer.from(description), blockSize, sectorSize);
    return { set, digest, contentType, metadata };
  }
  const bytes = Buffer.from(json.bytes, 'base64');
  if (bytes.length !== length || crc64(bytes) !== digest.checksum)
    throw new Error('its content fails its checksum');
  return { bytes, digest, contentType, metadata };
}
