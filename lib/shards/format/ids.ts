// The random ids of new sets.
import type { SetId } from '../../engine/batch';
import { readUint32, toHex, writeUint32 } from '../../support/bytes';
import { fillWithRandomness } from '../../support/host';

const WORDS_PER_DRAW = 256;

/**
 * Asking for randomness takes about as long as coding a small object, so it is drawn in bulk. A draw
 * serves only within its millisecond, or processes that start from one snapshot would share ids.
 */
export class IdSource {
  readonly #words = new Int32Array(WORDS_PER_DRAW);
  #used = WORDS_PER_DRAW;
  #drawnAt = 0;

  next(): SetId {
    const words = this.#words;
    const now = Date.now();
    if (this.#used === WORDS_PER_DRAW || now !== this.#drawnAt) {
      fillWithRandomness(words);
      this.#used = 0;
      this.#drawnAt = now;
    }
    const at = this.#used;
    this.#used += 4;
    return [words[at], words[at + 1], words[at + 2], words[at + 3]];
  }
}

export function idAt(bytes: Uint8Array, start: number): SetId {
  return [
    readUint32(bytes, start) | 0,
    readUint32(bytes, start + 4) | 0,
    readUint32(bytes, start + 8) | 0,
    readUint32(bytes, start + 12) | 0,
  ];
}

/** The 32 hexadecimal digits of its bytes. */
export function idToHex(id: SetId): string {
  const bytes = new Uint8Array(4 * id.length);
  for (const [at, word] of id.entries()) writeUint32(bytes, 4 * at, word);
  return toHex(bytes);
}
