// What callers of openShards pass and get.
import type { AbortOptions } from '../../codec/types';
import type { CodecOptions } from '../../engine/choose';
import type { BlobSource, Bytes, ReadableBytes } from '../../support/byte-types';
import type { SetSummary } from '../format/summary';
import type { Damage } from '../health/damage';
import type { SetReport } from '../health/report';

/** A shard that lies anywhere, and can be read at any place. */
export interface RangeSource {
  /** Its length in bytes. */
  readonly size: number;
  /**
   * Exactly `length` bytes from `position`, which lie within `size`. Several calls may run at once.
   * The signal aborts when the bytes are no longer wanted.
   */
  read(
    position: number,
    length: number,
    options: { readonly signal: AbortSignal },
  ): ReadableBytes | PromiseLike<ReadableBytes>;
}

/** `null` stands for a shard that is lost. */
export type ShardSource = ReadableBytes | BlobSource | RangeSource | null | undefined;

/** Options of {@link openShards}. */
export interface OpenShardsOptions extends CodecOptions {
  /** Rejects the opening with the signal's reason. Later calls take signals of their own. */
  readonly signal?: AbortSignal;
  /** Hears of what the opening and later reads work around. `source` is a position among the sources. */
  readonly onDamage?: (damage: Damage) => void;
  /** How many milliseconds a source may lag before the others are asked instead. The default is 1000. */
  readonly readDeadline?: number;
  /** How many milliseconds to wait for a source that cannot be done without. The default is 30,000. */
  readonly timeout?: number;
}

/** A range of the content. By default, all of it. */
export interface RangeOptions extends AbortOptions {
  readonly start?: number;
  /** Inclusive. It may lie past the content. */
  readonly end?: number;
}

/** Options of {@link OpenShards.verify}. */
export interface VerifyShardsOptions extends AbortOptions {
  /** Also checks the parity equations and the content's checksum. */
  readonly deep?: boolean;
}

/** The summary of a set whose length is known. */
export interface SetInfo extends SetSummary {
  readonly length: number;
  readonly checksum: string;
  readonly stripes: number;
  readonly shardBytes: number;
}

/**
 * A set of shards that lie elsewhere. It holds nothing open, and calls may run at once. They fail
 * with `ERR_UNRECOVERABLE` past the code's margin, or with `ERR_CORRUPT` if the content's checksum does.
 */
export interface OpenShards {
  readonly info: SetInfo;
  /** A range of the content, from only the blocks that cover it. */
  read(options?: RangeOptions): Promise<Bytes>;
  /** The same in flat memory. Each chunk is the caller's to keep. */
  chunks(options?: RangeOptions): AsyncGenerator<Bytes>;
  /** That shard, byte for byte, from the least that the code needs of the others. */
  rebuild(index: number, options?: AbortOptions): AsyncGenerator<Bytes>;
  /** Reads every byte of every source. Damage is no error: see the report's `health`. */
  verify(options?: VerifyShardsOptions): Promise<SetReport>;
}
