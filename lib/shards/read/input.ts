// Something that may be a shard, and what a pass over the set has learned of it.
import { NO_BYTES } from '../../support/bytes';
import { isPromise } from '../../support/waiting';
import type { Batch } from '../format/batch';
import type { DamageKind } from '../health/damage';

export interface ShardInput {
  /** What reports call it: a path, or a position in the caller's list. */
  readonly source: string | number;
  /** The shard that its header or trailer says it is. Its blocks' checksums have the last word. */
  readonly claimedDisk: number | undefined;
  /** Takes the claim as final, so that another shard's bytes under this name count as damage. */
  readonly isClaimFinal?: boolean;
  /** Present where the header cannot be read again. The claim comes from it then. */
  readonly isHeaderPaddingIntact?: boolean;
  /** False for a mere neighbour of the shards, which is given up if its first blocks do not fit. */
  readonly isExpected: boolean;
  /** Up to `length` bytes, which fall short only at the end. They last until the next call. */
  read(position: number, length: number): Uint8Array | Promise<Uint8Array>;
  /**
   * Present where the input may stall, or cannot seek. Returns true if reads within the range are
   * immediate, or else calls back once they are. Nothing before the range can be read any more.
   */
  prefetch?(start: number, end: number, onArrival: () => void): boolean;
}

function readOr<Result>(
  input: Pick<ShardInput, 'read'>,
  position: number,
  length: number,
  instead: () => Result | Promise<Result>,
): Uint8Array | Result | Promise<Uint8Array | Result> {
  try {
    const bytes = input.read(position, length);
    return isPromise<Uint8Array>(bytes) ? bytes.catch(instead) : bytes;
  } catch {
    return instead();
  }
}

/** Up to `length` bytes; none if they cannot be read. */
export function readOrEmpty(
  input: Pick<ShardInput, 'read'>,
  position: number,
  length: number,
): Uint8Array | Promise<Uint8Array> {
  return readOr(input, position, length, () => NO_BYTES);
}

/** An input's bytes from the start of a batch on. */
export interface Window {
  readonly bytes: Uint8Array;
  /** By row, with holes: the slots that could not be read. Their bytes mean nothing. */
  readonly faults?: readonly (DamageKind | undefined)[];
}

export function readWindow(
  input: ShardInput,
  batch: Batch,
  length: number,
): Window | Promise<Window> {
  const asWindow = (read: Uint8Array | Window): Window =>
    'bytes' in read ? read : { bytes: read };
  const read = readOr(input, batch.shardStart, length, () => readByRows(input, batch));
  return isPromise<Uint8Array | Window>(read) ? read.then(asWindow) : asWindow(read);
}

/** After an error it goes slot by slot, so that one bad sector costs one block. */
async function readByRows(input: ShardInput, batch: Batch): Promise<Window> {
  const { slotBytes } = batch.shape;
  const faults: (DamageKind | undefined)[] = [];
  let bytes = NO_BYTES;
  for (let row = 0; row < batch.rows; row++) {
    const slot = await readOr(
      input,
      batch.shardStart + row * slotBytes,
      slotBytes,
      () => undefined,
    );
    if (slot?.length === slotBytes) {
      if (bytes.length === 0) bytes = new Uint8Array(batch.shardBytes);
      bytes.set(slot, row * slotBytes);
    } else {
      faults[row] = slot ? 'truncated' : 'unreadable';
    }
  }
  return { bytes, faults };
}

/** Why a window does not hold the slot in this row, if it does not. */
export function readFault(window: Window, batch: Batch, row: number): DamageKind | undefined {
  if (window.faults) return window.faults[row];
  return (row + 1) * batch.shape.slotBytes > window.bytes.length ? 'truncated' : undefined;
}

/** How many batches a file that merely lies beside the shards gets to show a block of the set. */
const BATCHES_ON_TRIAL = 3;

/** An input, and what has been learned of it. */
export class Candidate {
  disk: number | undefined;
  /** Whether one of its blocks has passed its checksum as a block of `disk`. */
  isConfirmed: boolean;
  isStalled = false;
  trials = 0;
  /** Its part of the current batch; undefined if that did not arrive. */
  window: Window | undefined = undefined;
  /** By row of the current batch, with holes: what is wrong with each of its blocks. */
  faults: (DamageKind | undefined)[] = [];

  constructor(readonly input: ShardInput) {
    this.disk = input.claimedDisk;
    this.isConfirmed = input.isClaimFinal === true;
  }

  get isDismissed(): boolean {
    return this.disk === undefined && !this.input.isExpected && this.trials >= BATCHES_ON_TRIAL;
  }
}
