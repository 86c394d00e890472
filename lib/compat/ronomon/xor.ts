// The XOR of one buffer into another, run on the engine.
import { chooseEngine } from '../../engine/choose';
import type { Engine } from '../../engine/engine';
import { overlap } from '../../engine/memory';
import { xorBlock } from '../../engine/xor';
import { viewOf } from '../../support/bytes';

/** Below this, a loop is done before a call into the engine has started. */
const MIN_ENGINE_BYTES = 192;

let engine: Engine | undefined;

/** Overlapping ranges are taken a byte at a time from the front, which is the original's result. */
export function xorInto(
  source: Uint8Array,
  from: number,
  target: Uint8Array,
  to: number,
  length: number,
): void {
  if (length >= MIN_ENGINE_BYTES) {
    const blocks = [viewOf(target, to, to + length), viewOf(source, from, from + length)];
    if (!overlap(blocks[0], blocks[1])) {
      engine ??= chooseEngine();
      xorBlock(engine, blocks[0], blocks[1]);
      return;
    }
  }
  for (let index = 0; index < length; index++) target[to + index] ^= source[from + index];
}
