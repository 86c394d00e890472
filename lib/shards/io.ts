// The three things that shards are read from and written to, whatever lies behind them.

/** Content, read once from start to end. */
export interface ContentReader {
  /** Fills the targets in order. Returns the bytes read, which fall short only at the end. */
  read(targets: readonly Uint8Array[]): Promise<number>;
}

/** A shard or content being written from start to end. */
export interface Sink {
  /** The chunks are only lent: they may change once this has settled. */
  write(chunks: readonly Uint8Array[]): Promise<void>;
}

/** Something that may be a shard. */
export interface ShardInput {
  /** What reports call it: a path, or a position in the caller's list. */
  readonly source: string | number;
  /** The shard that its header or trailer says it is. Its blocks' checksums have the last word. */
  readonly claimedDisk: number | undefined;
  /** Takes the claim as final, so that another shard's bytes under this name count as damage. */
  readonly isClaimFinal?: boolean;
  /** False for a mere neighbour of the shards, which is given up if its first blocks do not fit. */
  readonly isExpected: boolean;
  /** Fills the targets from a position. Returns the bytes read, which fall short only at the end. */
  read(position: number, targets: readonly Uint8Array[]): Promise<number>;
  /**
   * Present where the input may stall, or cannot seek. Never rejects. Once it resolves, reads
   * within the range are immediate, and nothing before the range can be read any more.
   */
  prefetch?(start: number, end: number): Promise<void>;
}

export function totalLength(chunks: readonly Uint8Array[]): number {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

/** What is left of the chunks after their first `count` bytes. */
export function skipBytes(chunks: readonly Uint8Array[], count: number): Uint8Array[] {
  let [index, rest] = [0, count];
  for (; index < chunks.length && rest >= chunks[index].length; index++)
    rest -= chunks[index].length;
  return index === chunks.length ? [] : [chunks[index].subarray(rest), ...chunks.slice(index + 1)];
}

/** Copies as much as fits, and returns how much that was. */
export function scatter(source: Uint8Array, targets: readonly Uint8Array[]): number {
  let at = 0;
  for (const target of targets) {
    if (at === source.length) break;
    const piece = source.subarray(at, at + target.length);
    target.set(piece);
    at += piece.length;
  }
  return at;
}

/** Up to `length` bytes; none if they cannot be read. */
export async function readOrEmpty(
  input: Pick<ShardInput, 'read'>,
  position: number,
  length: number,
): Promise<Buffer> {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, await input.read(position, [bytes]).catch(() => 0));
}
