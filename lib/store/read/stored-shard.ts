// One shard of a version, on the disk that holds it, as an input of an open set.
import { OpenFile } from '../../io/open-file';
import type { FetchOptions, RandomInput } from '../../shards/open/open-set';
import type { ShardInput } from '../../shards/read/input';
import { Silence } from '../array/failures';
import type { DiskFile } from '../backends/disk';
import type { OpenVersion } from './open-version';

export class StoredShard implements RandomInput {
  readonly claimedDisk: number;

  constructor(
    private readonly version: OpenVersion,
    /** The shard's index. */
    readonly source: number,
    /** The store's disk that it is read from. */
    readonly place: number,
    public isInDoubt: boolean,
    private readonly file: () => Promise<DiskFile>,
  ) {
    this.claimedDisk = source;
  }

  async fetch(
    position: number,
    length: number,
    { borrow, ...options }: FetchOptions,
  ): Promise<Uint8Array> {
    const { array, key } = this.version;
    const health = array.health[this.place];
    const bytes = await health.call(options.signal, async () => {
      const file = await this.file();
      return file instanceof OpenFile
        ? file.read(position, length, options, borrow)
        : file.read(position, length, options);
    });
    health.noteAnswer('read');
    array.emit('fetch', { key, disk: this.place, bytes: bytes.length });
    return bytes;
  }

  onSlow(): void {
    this.version.array.noteSlow(this.place, 'read');
  }

  onFailure(error: unknown): unknown {
    const cause = error ?? new Silence(this.place);
    this.version.array.noteFailure(this.place, 'read', cause);
    return cause;
  }

  forScan(signal: AbortSignal | undefined): ShardInput {
    const { source, place } = this;
    const { array, set, digest } = this.version;
    const readsUpTo = set.shardBytes(digest.length);
    let silent: unknown;
    const read = async (position: number, length: number): Promise<Uint8Array> => {
      // After one timeout, later reads of this disk fail at once.
      if (silent) throw silent;
      let hasAnswered = false;
      const { answers, errors } = await array.askAll({
        operation: 'read',
        disks: [place],
        ask: (_, __, inner) =>
          this.fetch(position, length, { signal: inner, readsUpTo }).finally(() => {
            hasAnswered = !inner.aborted;
          }),
        isUncapped: true,
        enough: 1,
        patience: 0,
        signal,
      });
      const bytes = answers.get(place);
      if (bytes) return bytes.subarray(0, length);
      if (!hasAnswered) silent = errors.get(place);
      throw errors.get(place);
    };
    return { source, claimedDisk: source, isClaimFinal: true, isExpected: true, read };
  }
}
