// Cuts a stream of unknown length into the parts of a multipart upload.
import { checkBytes } from '../../../checks';
import { ShardwrightError } from '../../../errors';
import { ignore, unlessAborted } from '../../../support/waiting';

export const MAX_PARTS = 10_000;
export const SMALLEST_PART = 5 * 2 ** 20;
// S3 takes 5 GiB, but the SDK hashes a part in one call, which Node refuses from 2 GiB.
export const LARGEST_PART = 2 ** 30;
// Cloudflare R2 takes only equal parts, so they stay equal for as long as they can afford to.
const EQUAL_PARTS = 3000;
const PARTS_PER_DOUBLING = 100;

export interface Part {
  /** From 1. */
  readonly number: number;
  readonly bytes: Uint8Array;
  readonly isLast: boolean;
}

/** Parts start as small as S3 allows and grow, so that 10,000 of them hold over 6 TiB. */
export function growingPartSize(number: number): number {
  const doublings = Math.max(0, Math.ceil((number - EQUAL_PARTS) / PARTS_PER_DOUBLING));
  return Math.min(SMALLEST_PART * 2 ** doublings, LARGEST_PART);
}

/** Yields at least one part. None is empty, unless it is the only one. */
export async function* partsOf(
  chunks: AsyncIterable<Uint8Array>,
  signal: AbortSignal | undefined,
  sizeOf: (number: number) => number,
): AsyncGenerator<Part> {
  const source = chunks[Symbol.asyncIterator]();
  let pieces: Uint8Array[] = [];
  let room = sizeOf(1);
  let number = 1;
  const take = (isLast: boolean): Part => {
    const bytes = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
    pieces = [];
    return { number: number++, bytes, isLast };
  };
  try {
    for (;;) {
      const next = await unlessAborted(source.next(), signal);
      if (next.done) break;
      let rest = checkBytes(next.value, 'a chunk');
      while (rest.length > 0) {
        // A full part waits for one more byte, so that the last part is known to be the last.
        if (room === 0) {
          const limit = `a blob must fit ${MAX_PARTS} parts; raise partSize`;
          if (number === MAX_PARTS) throw new ShardwrightError('ERR_UNSUPPORTED', limit);
          yield take(false);
          room = sizeOf(number);
        }
        const piece = rest.subarray(0, room);
        pieces.push(piece);
        room -= piece.length;
        rest = rest.subarray(piece.length);
      }
    }
    yield take(true);
  } finally {
    // Not awaited: a stalled source would hold up the abort.
    source.return?.().catch(ignore);
  }
}
