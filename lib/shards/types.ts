// The shard coder, and the options of the functions that stand on it.

import type { AbortOptions } from '../codec/types';
import type { Spec } from '../codes/spec';
import type { CodecOptions } from '../engine/choose';
import type { ByteSink, ByteSource } from '../io/caller-streams';
import type { BlobSource, Bytes, ReadableBytes, ViewOf } from '../support/byte-types';
import type { SetLabels } from './format/description';
import type { LayoutOptions, SetOptions } from './format/shard-set';
import type { SetSummary } from './format/summary';
import type { Damage } from './health/damage';

/** Shards in any order. `null` stands for one that is lost. */
export type ShardList = readonly (ReadableBytes | null | undefined)[];

/** The same for an asynchronous call, which can also read a Blob. */
export type AsyncShardList = readonly (ReadableBytes | BlobSource | null | undefined)[];

/** Options of {@link createShardCoder}. */
export interface ShardCoderOptions extends LayoutOptions, CodecOptions {}

/** Options of {@link ShardCoder.encode}. */
export interface EncodeOptions<Into extends Uint8Array = Uint8Array> extends SetLabels {
  /** A buffer for each disk, at least as long as a shard. The result is views of them. */
  readonly into?: readonly Into[];
}

/** Options of {@link ShardCoder.decode}. */
export interface DecodeOptions<Into extends Uint8Array = Uint8Array> {
  /** Hears of the damage that was worked around. `source` is a position among the shards given. */
  readonly onDamage?: (damage: Damage) => void;
  /**
   * A buffer at least as long as the content. The result is a view of it. If the call throws, what
   * the buffer holds means nothing.
   */
  readonly into?: Into;
}

/** Options of {@link ShardCoder.rebuild}. */
export interface RebuildOptions<Into extends Uint8Array = Uint8Array>
  extends Omit<DecodeOptions, 'into'> {
  /** The indices of the shards to make, in the order to return them. By default, all. */
  readonly wanted?: readonly number[];
  /** A buffer for each of those, apart from the shards given. The result is views of them. */
  readonly into?: readonly Into[];
}

/** Options of {@link ShardCoder.encodeStream}. */
export interface StreamOptions extends SetLabels {
  /** Rejects the call with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called with the content bytes written so far. */
  readonly onProgress?: (bytes: number) => void;
}

/**
 * Turns bytes into self-describing shards and back. Keep it: it holds the plans that it makes. Leave
 * the input and `into` of an asynchronous call alone until it settles.
 */
export interface ShardCoder {
  /** With every default filled in. */
  readonly spec: Spec;
  /** How many shards it makes. */
  readonly disks: number;

  /**
   * One shard for each disk. Each describes itself, and carries a checksum for every block and for
   * the whole content.
   * @throws `ERR_INVALID_ARGUMENT`, before anything is written.
   */
  encode<Into extends Uint8Array = Bytes>(
    bytes: ReadableBytes,
    options?: EncodeOptions<Into>,
  ): ViewOf<Into>[];
  /**
   * Restores content from the shards of a set of any spec. They may come in any order, twice,
   * damaged, or as `null`. What it returns has passed the content's checksum.
   * @throws `ERR_UNRECOVERABLE`, `ERR_CORRUPT`, `ERR_NEWER_FORMAT`, `ERR_AMBIGUOUS` for two whole
   * sets, or `ERR_INVALID_ARGUMENT` before anything is written.
   */
  decode<Into extends Uint8Array = Bytes>(
    shards: ShardList,
    options?: DecodeOptions<Into>,
  ): ViewOf<Into>;
  /**
   * Makes a set's shards again, byte for byte, from what is left of it. Those given are not changed.
   * @throws as {@link ShardCoder.decode} does.
   */
  rebuild<Into extends Uint8Array = Bytes>(
    shards: ShardList,
    options?: RebuildOptions<Into>,
  ): ViewOf<Into>[];
  /** The size of each shard of content this long. Labels add to it. */
  shardBytes(length: number, labels?: SetLabels): number;

  /** {@link ShardCoder.encode}, off the main thread. */
  encodeAsync<Into extends Uint8Array = Bytes>(
    bytes: ReadableBytes | BlobSource,
    options?: EncodeOptions<Into> & AbortOptions,
  ): Promise<ViewOf<Into>[]>;
  /** {@link ShardCoder.decode}, off the main thread. */
  decodeAsync<Into extends Uint8Array = Bytes>(
    shards: AsyncShardList,
    options?: DecodeOptions<Into> & AbortOptions,
  ): Promise<ViewOf<Into>>;
  /** {@link ShardCoder.rebuild}, off the main thread. */
  rebuildAsync<Into extends Uint8Array = Bytes>(
    shards: AsyncShardList,
    options?: RebuildOptions<Into> & AbortOptions,
  ): Promise<ViewOf<Into>[]>;

  /**
   * Writes one shard to each writable, and ends them. Resolves when all have finished; syncing files
   * to disk is up to the caller. On any failure the source and every writable are destroyed.
   * @throws `ERR_INVALID_ARGUMENT`, or the first error of the source or a writable.
   */
  encodeStream(
    source: ByteSource,
    writables: readonly ByteSink[],
    options?: StreamOptions,
  ): Promise<SetSummary>;
}

/** Options of {@link encodeShards}. */
export interface EncodeShardsOptions<Into extends Uint8Array = Uint8Array>
  extends SetOptions,
    CodecOptions,
    EncodeOptions<Into> {}

/** Options of {@link decodeShards}. */
export interface DecodeShardsOptions<Into extends Uint8Array = Uint8Array>
  extends CodecOptions,
    DecodeOptions<Into> {}

/** Options of {@link rebuildShards}. */
export interface RebuildShardsOptions<Into extends Uint8Array = Uint8Array>
  extends CodecOptions,
    Omit<RebuildOptions<Into>, 'wanted'> {}
