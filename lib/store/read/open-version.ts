// One version's shards, held open so that a later put cannot take them from under a reader.
import { sharedController } from '../../io/signals';
import { BATCH_BYTES } from '../../shards/format/batch';
import type { ContentDigest, ShardSet } from '../../shards/format/shard-set';
import { OpenSet } from '../../shards/open/open-set';
import { ignore, UNWANTED } from '../../support/waiting';
import type { DiskArray } from '../array/disk-array';
import type { DiskFile } from '../backends/disk';
import type { Commit, History } from '../versions/history';
import { shardName } from '../versions/names';
import { StoredShard } from './stored-shard';

export class OpenVersion {
  readonly set: ShardSet;
  readonly digest: ContentDigest;
  /** For each shard, the disk that holds it; or, if none is known to, the one that should. */
  readonly diskOf: (number | undefined)[] = [];
  readonly #shards = new Map<number, StoredShard>();
  readonly listed: number[] = [];
  readonly #files: (Promise<DiskFile> | undefined)[] = [];
  readonly #controller = sharedController();

  constructor(
    readonly array: DiskArray,
    private readonly history: History,
    readonly commit: Commit,
    readonly key: string,
    { set, digest }: { readonly set: ShardSet; readonly digest: ContentDigest },
  ) {
    [this.set, this.digest] = [set, digest];
    // Shards name their own index, so the disks may have been given in another order. Of a shard's
    // copies, the best is alone on its disk.
    const copies = history.shardsOf(commit.id);
    const isAlone = (disk: number): boolean =>
      copies.filter((copy) => copy.disk === disk).length === 1;
    for (const { shard, disk } of copies.toSorted((a, b) => a.disk - b.disk)) {
      const chosen = this.diskOf[shard];
      if (chosen === undefined || (isAlone(disk) && (shard === disk || !isAlone(chosen))))
        this.diskOf[shard] = disk;
    }
    for (let shard = 0; shard < set.code.disks; shard++) {
      const listed = this.diskOf[shard];
      if (listed !== undefined) this.listed.push(shard);
      else if (shard < array.disks.length && !history.membership.isOutsider(shard))
        this.diskOf[shard] = shard;
      const disk = this.diskOf[shard];
      if (disk === undefined) continue;
      const isInDoubt = listed === undefined || array.health[disk].isInDoubt('read');
      this.#shards.set(
        shard,
        new StoredShard(this, shard, disk, isInDoubt, () => this.#file(shard)),
      );
    }
  }

  /** The set, read from these of its shards. By default, from all that a disk may hold. */
  open(shards: Iterable<number> = this.#shards.keys()): OpenSet {
    return new OpenSet({
      set: this.set,
      digest: this.digest,
      inputs: Array.from(shards, (shard) => this.#shards.get(shard) as StoredShard),
      name: JSON.stringify(this.key),
      limits: this.array.settings,
      batchBytes: BATCH_BYTES.fetched,
    });
  }

  /** Opens the shards that were listed, and waits for them until the read deadline. */
  async hold(signal: AbortSignal | undefined): Promise<void> {
    const { listed } = this;
    const shardsOn = (disk: number): number[] =>
      listed.filter((shard) => this.diskOf[shard] === disk);
    const { errors } = await this.array.askAll({
      operation: 'open',
      disks: [...new Set(listed.map((shard) => this.diskOf[shard] as number))],
      ask: (_, disk) => Promise.all(shardsOn(disk).map((shard) => this.#file(shard))),
      enough: 0,
      patience: this.array.settings.readDeadline,
      signal,
    });
    for (const shard of [...errors.keys()].flatMap(shardsOn))
      (this.#shards.get(shard) as StoredShard).isInDoubt = true;
  }

  /** Never rejects. On a disk that has hung it does not settle. */
  close(): Promise<unknown> {
    this.#controller.abort(UNWANTED);
    return Promise.all(
      this.#files.splice(0).map((file) => file?.then((opened) => opened.close()).catch(ignore)),
    );
  }

  async #file(shard: number): Promise<DiskFile> {
    const { signal } = this.#controller;
    signal.throwIfAborted();
    const disk = this.array.disks[this.diskOf[shard] as number];
    const file =
      this.#files[shard] ??
      disk.open(shardName(this.history.folder, this.commit.id, shard), { signal });
    this.#files[shard] = file;
    return file.catch((error) => {
      if (this.#files[shard] === file) this.#files[shard] = undefined;
      throw error;
    });
  }
}
