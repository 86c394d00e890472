// The coder's methods as functions, which take its options with every call.
import { checkKeys } from '../checks';
import type { AbortOptions } from '../codec/types';
import { CODEC_OPTION_NAMES } from '../engine/choose';
import type { BlobSource, Bytes, ReadableBytes, ViewOf } from '../support/byte-types';
import { CODER_OPTIONS, DECODE_OPTIONS, ENCODE_OPTIONS, SetCoder } from './coder';
import { sharedWorkspace } from './shared-workspaces';
import type {
  AsyncShardList,
  DecodeShardsOptions,
  EncodeShardsOptions,
  RebuildShardsOptions,
  ShardCoder,
  ShardCoderOptions,
  ShardList,
} from './types';

const TO_ENCODE = [...CODER_OPTIONS, ...ENCODE_OPTIONS];
const TO_ENCODE_ASYNC = [...TO_ENCODE, 'signal'];
const TO_DECODE = [...CODEC_OPTION_NAMES, ...DECODE_OPTIONS];
const TO_DECODE_ASYNC = [...TO_DECODE, 'signal'];

function coderFor(options: ShardCoderOptions, known: readonly string[]): ShardCoder {
  return new SetCoder(sharedWorkspace(checkKeys(options, 'options', known)));
}

/** Turns bytes into shards, as {@link ShardCoder.encode} does. Its `sectorSize` is 4096 by default, as for shard files. */
export function encodeShards<Into extends Uint8Array = Bytes>(
  bytes: ReadableBytes,
  options: EncodeShardsOptions<Into> = {},
): ViewOf<Into>[] {
  const coder = coderFor(options, TO_ENCODE);
  const { into, name, modified } = options;
  return coder.encode(bytes, { into, name, modified });
}

/** {@link encodeShards}, off the main thread. Leave `bytes` and `into` alone until it settles. */
export async function encodeShardsAsync<Into extends Uint8Array = Bytes>(
  bytes: ReadableBytes | BlobSource,
  options: EncodeShardsOptions<Into> & AbortOptions = {},
): Promise<ViewOf<Into>[]> {
  const coder = coderFor(options, TO_ENCODE_ASYNC);
  const { into, name, modified, signal } = options;
  return coder.encodeAsync(bytes, { into, name, modified, signal });
}

/**
 * The size of each shard that {@link encodeShards} makes of content this long, with these options.
 * @throws `ERR_INVALID_SPEC` or `ERR_INVALID_ARGUMENT`.
 */
export function shardBytes(length: number, options: EncodeShardsOptions = {}): number {
  checkKeys(options, 'options', TO_ENCODE_ASYNC);
  const { spec, blockSize, sectorSize, name, modified } = options;
  // It codes nothing, so it takes the one kernel that needs no loading.
  const workspace = sharedWorkspace({ spec, blockSize, sectorSize, kernel: 'js' });
  return new SetCoder(workspace).shardBytes(length, { name, modified });
}

/** Restores content from its shards, as {@link ShardCoder.decode} does. */
export function decodeShards<Into extends Uint8Array = Bytes>(
  shards: ShardList,
  options: DecodeShardsOptions<Into> = {},
): ViewOf<Into> {
  const coder = coderFor(options, TO_DECODE);
  return coder.decode(shards, { into: options.into, onDamage: options.onDamage });
}

/** {@link decodeShards}, off the main thread. Leave the shards and `into` alone until it settles. */
export async function decodeShardsAsync<Into extends Uint8Array = Bytes>(
  shards: AsyncShardList,
  options: DecodeShardsOptions<Into> & AbortOptions = {},
): Promise<ViewOf<Into>> {
  const coder = coderFor(options, TO_DECODE_ASYNC);
  const { into, onDamage, signal } = options;
  return coder.decodeAsync(shards, { into, onDamage, signal });
}

/** Makes the whole set again, as {@link ShardCoder.rebuild} does. */
export function rebuildShards<Into extends Uint8Array = Bytes>(
  shards: ShardList,
  options: RebuildShardsOptions<Into> = {},
): ViewOf<Into>[] {
  const coder = coderFor(options, TO_DECODE);
  return coder.rebuild(shards, { into: options.into, onDamage: options.onDamage });
}

/** {@link rebuildShards}, off the main thread. Leave the shards and `into` alone until it settles. */
export async function rebuildShardsAsync<Into extends Uint8Array = Bytes>(
  shards: AsyncShardList,
  options: RebuildShardsOptions<Into> & AbortOptions = {},
): Promise<ViewOf<Into>[]> {
  const coder = coderFor(options, TO_DECODE_ASYNC);
  const { into, onDamage, signal } = options;
  return coder.rebuildAsync(shards, { into, onDamage, signal });
}
