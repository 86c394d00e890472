// The shard coder: it checks what callers pass, and drives the work on its own thread or off it.

import { checkInteger, checkKeys, checkSignal, isBlob } from '../checks';
import type { AbortOptions } from '../codec/types';
import type { Spec } from '../codes/spec';
import { CODEC_OPTION_NAMES } from '../engine/choose';
import { Loan } from '../engine/loans';
import { bytesOfBlob } from '../io/blobs';
import type { ByteSink, ByteSource } from '../io/caller-streams';
import type { BlobSource, Bytes, ReadableBytes, ViewOf } from '../support/byte-types';
import { unlessAborted } from '../support/waiting';
import type { SetLabels } from './format/description';
import { LABEL_NAMES, LAYOUT_OPTION_NAMES } from './format/shard-set';
import type { SetSummary } from './format/summary';
import { decodeDamaged, rebuildDamaged } from './memory/damaged';
import { checkShards, hasBlobs, withBlobsRead } from './memory/shard-list';
import { decodeStraight, encodeStraight, rebuildStraight } from './memory/straight';
import { encodeToStreams } from './stream/encode-to-streams';
import type {
  AsyncShardList,
  DecodeOptions,
  EncodeOptions,
  RebuildOptions,
  ShardCoder,
  ShardCoderOptions,
  ShardList,
  StreamOptions,
} from './types';
import { INLINE_COST, Runner, runNow } from './work';
import { Workspace } from './workspace';

export const CODER_OPTIONS = [...LAYOUT_OPTION_NAMES, ...CODEC_OPTION_NAMES];
export const ENCODE_OPTIONS = ['into', ...LABEL_NAMES];
export const DECODE_OPTIONS = ['into', 'onDamage'];
export const STREAM_OPTIONS = [...LABEL_NAMES, 'signal', 'onProgress'];
const REBUILD_OPTIONS = ['wanted', ...DECODE_OPTIONS];
const NO_OPTIONS = {};

/**
 * Makes the coder for a spec. Its `sectorSize` is 1 by default, which suits objects.
 * @throws `ERR_INVALID_SPEC`, naming the field; `ERR_INVALID_ARGUMENT` for a wrong option;
 * `ERR_UNSUPPORTED` for an engine or kernel that does not run here.
 */
export function createShardCoder(options: ShardCoderOptions = {}): ShardCoder {
  checkKeys(options, 'options', CODER_OPTIONS);
  const { spec, blockSize, sectorSize = 1, engine, kernel, threads } = options;
  return new SetCoder(new Workspace({ spec, blockSize, sectorSize, engine, kernel, threads }));
}

export class SetCoder implements ShardCoder {
  readonly spec: Spec;
  readonly disks: number;
  readonly #workspace: Workspace;

  constructor(workspace: Workspace) {
    this.spec = workspace.layout.code.spec;
    this.disks = workspace.layout.code.disks;
    this.#workspace = workspace;
  }

  encode<Into extends Uint8Array = Bytes>(
    bytes: ReadableBytes,
    options: EncodeOptions<Into> = NO_OPTIONS,
  ): ViewOf<Into>[] {
    checkKeys(options, 'options', ENCODE_OPTIONS);
    return encodeStraight(this.#workspace, bytes, options).runNow() as ViewOf<Into>[];
  }

  decode<Into extends Uint8Array = Bytes>(
    given: ShardList,
    options: DecodeOptions<Into> = NO_OPTIONS,
  ): ViewOf<Into> {
    checkKeys(options, 'options', DECODE_OPTIONS);
    const shards = checkShards(given);
    const results =
      decodeStraight(this.#workspace, shards, options)?.runNow() ??
      runNow(decodeDamaged(this.#workspace, shards, options));
    return results[0] as ViewOf<Into>;
  }

  rebuild<Into extends Uint8Array = Bytes>(
    given: ShardList,
    options: RebuildOptions<Into> = NO_OPTIONS,
  ): ViewOf<Into>[] {
    checkKeys(options, 'options', REBUILD_OPTIONS);
    const shards = checkShards(given);
    return (rebuildStraight(this.#workspace, shards, options)?.runNow() ??
      runNow(rebuildDamaged(this.#workspace, shards, options))) as ViewOf<Into>[];
  }

  shardBytes(length: number, labels: SetLabels = NO_OPTIONS): number {
    checkKeys(labels, 'labels', LABEL_NAMES);
    return this.#workspace
      .layoutWith(labels)
      .shardBytes(checkInteger(length, 'length', 0, 2 ** 52));
  }

  encodeAsync<Into extends Uint8Array = Bytes>(
    bytes: ReadableBytes | BlobSource,
    options: EncodeOptions<Into> & AbortOptions = NO_OPTIONS,
  ): Promise<ViewOf<Into>[]> {
    return Loan.during(async (loan) => {
      const runner = this.#runnerFor(options, ENCODE_OPTIONS);
      const content = isBlob(bytes)
        ? await unlessAborted(bytesOfBlob(bytes), options.signal)
        : bytes;
      const call = encodeStraight(this.#workspace, content, options, loan);
      return (await runner.run(call.run())) as ViewOf<Into>[];
    });
  }

  decodeAsync<Into extends Uint8Array = Bytes>(
    given: AsyncShardList,
    options: DecodeOptions<Into> & AbortOptions = NO_OPTIONS,
  ): Promise<ViewOf<Into>> {
    return Loan.during(async (loan) => {
      const runner = this.#runnerFor(options, DECODE_OPTIONS);
      const shards = checkShards(
        hasBlobs(given) ? await withBlobsRead(given, options.signal) : given,
      );
      const call = decodeStraight(this.#workspace, shards, options, loan);
      const [content] =
        (call && (await runner.run(call.run()))) ??
        (await runner.run(decodeDamaged(this.#workspace, shards, options, loan)));
      return content as ViewOf<Into>;
    });
  }

  rebuildAsync<Into extends Uint8Array = Bytes>(
    given: AsyncShardList,
    options: RebuildOptions<Into> & AbortOptions = NO_OPTIONS,
  ): Promise<ViewOf<Into>[]> {
    return Loan.during(async (loan) => {
      const runner = this.#runnerFor(options, REBUILD_OPTIONS);
      const shards = checkShards(
        hasBlobs(given) ? await withBlobsRead(given, options.signal) : given,
      );
      const call = rebuildStraight(this.#workspace, shards, options, loan);
      return ((call && (await runner.run(call.run()))) ??
        (await runner.run(
          rebuildDamaged(this.#workspace, shards, options, loan),
        ))) as ViewOf<Into>[];
    });
  }

  encodeStream(
    source: ByteSource,
    writables: readonly ByteSink[],
    options: StreamOptions = NO_OPTIONS,
  ): Promise<SetSummary> {
    return encodeToStreams(source, writables, options, () => {
      checkKeys(options, 'options', STREAM_OPTIONS);
      return this.#workspace;
    });
  }

  #runnerFor(options: AbortOptions, known: readonly string[]): Runner {
    const signal = checkSignal(checkKeys(options, 'options', [...known, 'signal']).signal);
    signal?.throwIfAborted();
    return new Runner(this.#workspace.pace, signal, INLINE_COST.slight);
  }
}
