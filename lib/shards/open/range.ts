// A range of an open set's content, from only the blocks that cover it.
import { uninitialisedBytes } from '../../engine/memory';
import { giveBack, takeMemory } from '../../engine/pool';
import { NO_BYTES } from '../../support/bytes';
import { ignore } from '../../support/waiting';
import type { Batch } from '../format/batch';
import type { OpenSet } from './open-set';
import { type Reading, StripeReader } from './stripe-reader';

export interface RangeOptions extends Pick<Reading, 'reportsFailures' | 'onDamage'> {
  /** It must abort once the chunks are no longer wanted, since the next is fetched ahead. */
  readonly signal: AbortSignal;
  /** New memory for the whole range. The chunks are then views of it. */
  readonly into?: Uint8Array;
  /** Hears how many of a batch's blocks had to be rebuilt, if any. */
  onRebuild?(blocks: number): void;
}

/** The content from `start` up to `end`, which lie within it, a batch at a time. */
export async function* chunksOf(
  open: OpenSet,
  start: number,
  end: number,
  { signal, into, reportsFailures, onDamage, onRebuild }: RangeOptions,
): AsyncGenerator<Uint8Array> {
  if (start >= end) return;
  const reader = new StripeReader(open, {
    start,
    end,
    batchBytes: open.batchBytes,
    isSummed: start === 0 && end === open.digest?.length,
    wantedIn: (batch, stripe) => blocksHolding(batch, stripe, start, end),
    reportsFailures,
    onDamage,
    signal,
  });

  const nextChunk = async (): Promise<Uint8Array> => {
    let [chunk, content, skipped] = [NO_BYTES, NO_BYTES, 0];
    const { runs } = await reader.next(({ contentStart, contentBytes }) => {
      const [from, to] = [
        Math.max(start, contentStart),
        Math.min(end, contentStart + contentBytes),
      ];
      chunk = into?.subarray(from - start, to - start) ?? uninitialisedBytes(to - from);
      content = chunk.length < contentBytes ? takeMemory(contentBytes) : chunk;
      skipped = from - contentStart;
      return { kind: 'new', offset: 0, content };
    });
    if (content !== chunk) {
      chunk.set(content.subarray(skipped, skipped + chunk.length));
      giveBack(content);
    }
    const blocks = runs.reduce((sum, run) => sum + (run.to - run.from) * run.rebuilt.length, 0);
    if (blocks > 0) onRebuild?.(blocks);
    return chunk;
  };

  for (let coming: Promise<Uint8Array> | undefined = nextChunk(); coming; ) {
    const chunk: Uint8Array = await coming;
    coming = reader.isOver ? undefined : nextChunk();
    coming?.catch(ignore);
    yield chunk;
  }
}

/** The blocks of a stripe that hold some of the content from `start` up to `end`. */
function blocksHolding(
  batch: Batch,
  stripe: number,
  start: number,
  end: number,
): readonly number[] {
  const { dataBlocks } = batch.set;
  const blocks = dataBlocks.filter((block) => {
    const first = batch.contentStart + batch.contentDistanceOf(stripe, block);
    return Math.max(start, first) < Math.min(end, first + batch.contentIn(block));
  });
  return blocks.length === dataBlocks.length ? dataBlocks : blocks;
}
