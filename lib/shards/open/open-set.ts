// A set whose shards can be read at any place. The files, the store and `openShards` each bring their
// inputs to this, and read, check and refill through it.
import type { ContentDigest, ShardSet } from '../format/shard-set';
import { scanDeeply } from '../health/deep-scan';
import { type Findings, Scan, type ScanOptions, type SetInputs } from '../health/scan';
import type { ShardInput } from '../read/input';

export interface FetchOptions {
  readonly signal: AbortSignal;
  /** A hint: the next reads are likely to go on from where this one ends, up to this position. */
  readonly readsUpTo?: number;
  /** Lends working memory for the result, which is cheaper than new. It must not reach a caller's code. */
  borrow?(length: number): Uint8Array;
}

/** Something that may be a shard, and can be read at any place. */
export interface RandomInput extends Pick<ShardInput, 'source' | 'claimedDisk'> {
  /** Set once it has failed or been slow. A read then does without it if it can. */
  isInDoubt: boolean;
  /** Up to `length` bytes, which are the caller's to keep. Rejects with ERR_NOT_FOUND if it is gone. */
  fetch(position: number, length: number, options: FetchOptions): Promise<Uint8Array>;
  /** The same bytes for one pass from start to end, which is over when the signal aborts. */
  forScan(signal: AbortSignal | undefined): ShardInput;
  onSlow?(): void;
  /** There is no error if it never answered. Returns what to report as the cause. */
  onFailure?(error: unknown): unknown;
}

/** In milliseconds: when to hedge a read with another plan, and when to give it up. */
export interface ReadLimits {
  readonly readDeadline: number;
  readonly timeout: number;
}

export interface Opening<Input extends RandomInput> {
  readonly set: ShardSet;
  /** Undefined if no trailer has been found. Only a scan can then be made. */
  readonly digest: ContentDigest | undefined;
  readonly inputs: readonly Input[];
  /** What messages call the content. */
  readonly name: string;
  readonly limits: ReadLimits;
  /** One of BATCH_BYTES. */
  readonly batchBytes: number;
}

export type Watching = Pick<ScanOptions, 'onProgress'> & { readonly signal?: AbortSignal };

export class OpenSet<Input extends RandomInput = RandomInput> implements Opening<Input> {
  readonly set: ShardSet;
  readonly digest: ContentDigest | undefined;
  readonly inputs: readonly Input[];
  readonly name: string;
  readonly limits: ReadLimits;
  readonly batchBytes: number;
  /** By disk, the inputs that claim to be its shard. */
  readonly #copies: Input[][];

  constructor({ set, digest, inputs, name, limits, batchBytes }: Opening<Input>) {
    this.set = set;
    this.digest = digest;
    this.inputs = inputs;
    this.name = name;
    this.limits = limits;
    this.batchBytes = batchBytes;
    this.#copies = Array.from({ length: set.code.disks }, () => []);
    for (const input of inputs) this.#copies[input.claimedDisk ?? -1]?.push(input);
  }

  /** The disks that no input claims. */
  get missingDisks(): number[] {
    return this.#copies.flatMap((copies, disk) => (copies.length > 0 ? [] : [disk]));
  }

  /** Whether it has second copies, or inputs that only their blocks could identify. */
  get hasSpares(): boolean {
    return this.inputs.length + this.missingDisks.length > this.#copies.length;
  }

  /** The input to fetch a disk's blocks from. */
  holderOf(disk: number): Input | undefined {
    const copies = this.#copies[disk];
    return copies.find(({ isInDoubt }) => !isInDoubt) ?? copies[0];
  }

  forScan(signal: AbortSignal | undefined): SetInputs {
    const { set, digest, batchBytes } = this;
    return { set, digest, batchBytes, inputs: this.inputs.map((input) => input.forScan(signal)) };
  }

  scan(depth: ScanOptions['depth'], options: Watching & Pick<ScanOptions, 'onDamage'>): Scan {
    const { signal, onProgress, onDamage } = options;
    const stallTimeout = this.limits.readDeadline;
    return new Scan(this.forScan(signal), { depth, signal, stallTimeout, onProgress, onDamage });
  }

  /** Reads every byte. A deep check also covers the parity equations and the content's checksum. */
  async check(isDeep: boolean, { signal, onProgress }: Watching): Promise<Findings> {
    if (!isDeep) return this.scan('checksums', { signal, onProgress }).finish();
    const options = { signal, onProgress, stallTimeout: this.limits.readDeadline };
    return (await scanDeeply(this.forScan(signal), options)).findings;
  }
}
