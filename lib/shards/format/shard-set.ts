// What the shards of one set have in common, and where everything lies in them.
// docs/shard-format.md is the definition.
import { roundUp } from '../../algebra/integers';
import { checkInteger } from '../../checks';
import type { Coder } from '../../codec/coder';
import type { Code } from '../../codes/code';
import type { Spec } from '../../codes/spec';
import { CHECKSUM_BYTES, type Framing, type SetId, type StripeShape } from '../../engine/batch';
import { DESCRIPTOR_AT } from '../../engine/framing';
import { mismatch, ShardwrightError } from '../../errors';
import { toText, writeUint32 } from '../../support/bytes';
import type { Workspace } from '../workspace';
import type { Description, SetLabels } from './description';
import { idToHex } from './ids';

export type { ContentDigest } from '../../engine/framing';

export const FORMAT_VERSION = 1;
export const MAGIC: Uint8Array = Uint8Array.of(0x89, 0x53, 0x48, 0x41, 0x52, 0x44, 0x0d, 0x0a);
export const MAX_DESCRIPTOR_BYTES = 2 ** 20;
export const MAX_BLOCK_SIZE = 2 ** 26;
const MAX_STRIPE_BYTES = 2 ** 28;
export const MAX_SECTOR_SIZE = 2 ** 20;
export const DEFAULT_SECTOR_SIZE = 4096;
export const DEFAULT_SPEC: Spec = { code: 'reed-solomon', data: 4, parity: 2 };

/** How new sets are laid out. */
export interface LayoutOptions {
  /** The default is Reed-Solomon 4+2. */
  readonly spec?: Spec;
  /**
   * The room for each block with its checksum, rounded up to whole sectors and to what the code
   * needs. The default is 64 KiB, or as near as keeps padding and memory small.
   */
  readonly blockSize?: number;
  /** Blocks fill whole sectors of this size; 1 means no padding. The default is 1 for a coder, and otherwise 4096. */
  readonly sectorSize?: number;
}

/** How a new set is laid out and labelled. */
export interface SetOptions extends LayoutOptions, SetLabels {}

export const LAYOUT_OPTION_NAMES = ['spec', 'blockSize', 'sectorSize'] as const;
export const LABEL_NAMES = ['name', 'modified'] as const;

export class ShardSet implements Framing {
  readonly coder: Coder;
  readonly code: Code;
  readonly dataBlocks: readonly number[];
  readonly dataRanks: readonly number[];
  readonly json: Uint8Array;
  readonly name: string | undefined;
  readonly modified: number | undefined;
  readonly blockCount: number;
  readonly full: StripeShape;
  readonly descriptorBytes: number;
  readonly trailerCopies: number;
  #key: string | undefined;
  #descriptor: Uint8Array | undefined;

  /** Throws if anything is past the limits. */
  constructor(
    readonly workspace: Workspace,
    readonly id: SetId,
    readonly description: Description,
    blockSize: number,
    readonly sectorSize: number,
  ) {
    const { coder, json } = description;
    const unpadded = DESCRIPTOR_AT.json + json.length + CHECKSUM_BYTES;
    refusePast('the header', unpadded, MAX_DESCRIPTOR_BYTES, 'use a smaller matrix');
    this.coder = coder;
    this.code = coder.code;
    this.dataBlocks = coder.dataBlocks;
    this.dataRanks = coder.dataRanks;
    this.json = json;
    this.name = description.name;
    this.modified = description.modified;
    const { rows, disks, tolerance, blockMultiple } = this.code;

    checkInteger(sectorSize, 'sectorSize', 1, MAX_SECTOR_SIZE);
    refusePast('a block', blockSize, MAX_BLOCK_SIZE, 'lower the block size or the packet size');
    if (blockSize === 0 || blockSize % blockMultiple !== 0) {
      throw mismatch(
        'ERR_INVALID_ARGUMENT',
        'blockSize',
        `a multiple of ${blockMultiple}`,
        blockSize,
      );
    }
    this.blockCount = rows * disks;
    this.full = this.#shapeOf(blockSize * this.dataBlocks.length);
    refusePast(
      'a stripe',
      this.full.slotBytes * this.blockCount,
      MAX_STRIPE_BYTES,
      'use smaller blocks',
    );
    this.descriptorBytes = roundUp(unpadded, sectorSize);
    // More trailers survive the tolerated disks than the tolerated bad sectors can destroy.
    this.trailerCopies = Math.max(2, Math.floor(tolerance.sectors / (disks - tolerance.disks)) + 1);
  }

  get hexId(): string {
    return idToHex(this.id);
  }

  get descriptor(): Uint8Array {
    if (this.#descriptor) return this.#descriptor;
    const bytes = new Uint8Array(DESCRIPTOR_AT.json + this.json.length + CHECKSUM_BYTES);
    bytes.set(MAGIC);
    writeUint32(bytes, DESCRIPTOR_AT.version, FORMAT_VERSION);
    writeUint32(bytes, DESCRIPTOR_AT.size, bytes.length);
    writeUint32(bytes, DESCRIPTOR_AT.blockSize, this.full.blockSize);
    writeUint32(bytes, DESCRIPTOR_AT.sectorSize, this.sectorSize);
    bytes.set(this.json, DESCRIPTOR_AT.json);
    this.#descriptor = bytes;
    return bytes;
  }

  /** Equal for shards that belong together. */
  get key(): string {
    this.#key ??= `${this.hexId} ${this.full.blockSize} ${this.sectorSize} ${toText(this.json)}`;
    return this.#key;
  }

  equals(other: ShardSet): boolean {
    return this === other || this.key === other.key;
  }

  /** Any this many different shards are sure to decode, unless the coefficients are the caller's. */
  get shardsSufficient(): number {
    return this.code.disks - this.code.tolerance.disks;
  }

  /** Fewer never decode. Between the two, it depends on which shards they are. */
  get shardsNecessary(): number {
    return Math.ceil(this.dataBlocks.length / this.code.rows);
  }

  /** Whether these shards, if they are intact, are enough. */
  decodesFrom(disks: ReadonlySet<unknown>): boolean {
    if (disks.size >= this.shardsSufficient) return true;
    if (disks.size < this.shardsNecessary) return false;
    return this.coder.planner.decodesFrom(disks);
  }

  /** How many of these shards it can spare; negative if they are not enough. Sets are ranked by this. */
  surplusOf(disks: ReadonlySet<unknown>): number {
    const surplus = disks.size - this.shardsSufficient;
    return surplus < 0 && this.decodesFrom(disks) ? 0 : surplus;
  }

  fullStripes(length: number): number {
    return Math.floor(length / this.full.contentBytes);
  }

  stripeCount(length: number): number {
    return Math.ceil(length / this.full.contentBytes);
  }

  /** Undefined if the content fills its last stripe. */
  shortShape(length: number): StripeShape | undefined {
    const rest = length % this.full.contentBytes;
    return rest === 0 ? undefined : this.#shapeOf(rest);
  }

  stripeOffset(stripe: number): number {
    return this.descriptorBytes + stripe * this.code.rows * this.full.slotBytes;
  }

  trailerOffset(length: number, copy: number): number {
    const short = this.code.rows * (this.shortShape(length)?.slotBytes ?? 0);
    return this.stripeOffset(this.fullStripes(length)) + short + copy * this.descriptorBytes;
  }

  shardBytes(length: number): number {
    return this.trailerOffset(length, this.trailerCopies);
  }

  #shapeOf(contentBytes: number): StripeShape {
    const blockSize = roundUp(
      Math.ceil(contentBytes / this.dataBlocks.length),
      this.code.blockMultiple,
    );
    return {
      blockSize,
      slotBytes: roundUp(blockSize + CHECKSUM_BYTES, this.sectorSize),
      contentBytes,
    };
  }
}

function refusePast(what: string, bytes: number, limit: number, remedy: string): void {
  if (bytes <= limit) return;
  throw new ShardwrightError(
    'ERR_INVALID_ARGUMENT',
    `${what} would take ${bytes} bytes, and the limit is ${limit / 2 ** 20} MiB; ${remedy}`,
  );
}
