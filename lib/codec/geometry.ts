// Checks what callers pass against the shape of a code's stripe.
import { range } from '../algebra/integers';
import { checkBytes, checkInteger, isBytes } from '../checks';
import type { Code } from '../codes/code';
import type { Blocks } from '../engine/addon';
import type { Stripe } from '../engine/engine';
import { arenaOf } from '../engine/memory';
import { mismatch, ShardwrightError } from '../errors';

export function invalidBlocks(message: string): ShardwrightError {
  return new ShardwrightError('ERR_INVALID_BLOCKS', message);
}

export class Geometry {
  readonly blockCount: number;
  readonly packetSize: number;
  readonly #multiple: number;
  readonly #everyBlock: readonly number[];

  constructor(code: Code) {
    this.blockCount = code.rows * code.disks;
    this.packetSize = code.packetSize ?? 0;
    this.#multiple = code.blockMultiple;
    this.#everyBlock = range(0, this.blockCount);
  }

  /** A stripe with every block present. */
  whole(value: unknown): Stripe {
    const stripe = this.sparse(value);
    if (!stripe.arena) this.requirePresent(stripe, this.#everyBlock);
    return stripe;
  }

  /** A stripe with its own copy of the list, so that what was checked is what will be used. */
  sparse(value: unknown): Stripe {
    const { blockCount, packetSize } = this;
    if (!Array.isArray(value) || value.length !== blockCount) {
      throw mismatch('ERR_INVALID_BLOCKS', 'blocks', `an array of ${blockCount}`, value);
    }
    const arena = arenaOf(value);
    if (arena) {
      this.#checkMultiple(arena.length, 'blocks[0]');
      return { blocks: arena.blocks, length: arena.length, packetSize, arena };
    }

    const blocks: Blocks[number][] = new Array(blockCount);
    let [length, first] = [0, -1];
    for (let index = 0; index < blockCount; index++) {
      const block: Blocks[number] = value[index];
      blocks[index] = block;
      if (block === null || block === undefined) continue;
      if (!isBytes(block) || block.length === 0) {
        checkBytes(block, `blocks[${index}]`, 'ERR_INVALID_BLOCKS');
      }
      if (first < 0) {
        first = index;
        length = block.length;
      } else if (block.length !== length) {
        throw invalidBlocks(
          `blocks[${index}] has ${block.length} bytes; expected ${length}, as blocks[${first}] has`,
        );
      }
    }
    if (length % this.#multiple !== 0) this.#checkMultiple(length, `blocks[${first}]`);
    return { blocks, length, packetSize, arena: undefined };
  }

  requirePresent({ blocks }: Stripe, indices: readonly number[]): void {
    for (const index of indices) {
      if (!blocks[index]) checkBytes(blocks[index], `blocks[${index}]`, 'ERR_INVALID_BLOCKS');
    }
  }

  /** One more block of a stripe's length. */
  block(value: unknown, name: string, length: number): Uint8Array {
    const block = checkBytes(value, name, 'ERR_INVALID_BLOCKS');
    if (block.length === length) return block;
    throw invalidBlocks(`${name} has ${block.length} bytes; expected ${length}`);
  }

  blockSize(value: unknown): number {
    const size = checkInteger(value, 'blockSize', 0, Number.MAX_SAFE_INTEGER, 'ERR_INVALID_BLOCKS');
    this.#checkMultiple(size, 'a block');
    return size;
  }

  index(value: unknown, name: string): number {
    return checkInteger(value, name, 0, this.blockCount - 1, 'ERR_INVALID_BLOCKS');
  }

  /** Ascending, and each once. */
  indices(value: unknown, name: string): number[] {
    if (typeof value !== 'object' || value === null || !(Symbol.iterator in value)) {
      throw mismatch('ERR_INVALID_BLOCKS', name, 'an array of block indices', value);
    }
    const indices: number[] = [];
    let isAscending = true;
    for (const item of value as Iterable<unknown>) {
      const isIndex =
        Number.isInteger(item) && (item as number) > 0 && (item as number) < this.blockCount;
      const index =
        isIndex || item === 0
          ? (item as number) + 0
          : this.index(item, `${name}[${indices.length}]`);
      if (indices.length > 0 && index <= indices[indices.length - 1]) isAscending = false;
      indices.push(index);
    }
    return isAscending ? indices : [...new Set(indices)].sort((a, b) => a - b);
  }

  #checkMultiple(length: number, name: string): void {
    if (length % this.#multiple === 0) return;
    throw invalidBlocks(
      `${name} has ${length} bytes; expected a multiple of ${this.#multiple}, this code's blockMultiple`,
    );
  }
}
