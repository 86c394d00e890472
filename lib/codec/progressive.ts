import type { Blocks } from '../engine/addon';
import { allocateBlocks } from '../engine/memory';
import { listOf } from '../errors';
import { type Geometry, invalidBlocks } from './geometry';
import type { Programs } from './programs';
import type { Codec, ProgressiveEncoder } from './types';

export function startProgressive(
  { dataBlocks, parityBlocks }: Codec,
  geometry: Geometry,
  programs: Programs,
  length: number,
): ProgressiveEncoder {
  const parity = allocateBlocks(parityBlocks.length, length);
  const missing = new Set(dataBlocks);
  const stripe = new Array<Blocks[number]>(geometry.blockCount).fill(null);
  parityBlocks.forEach((block, at) => {
    stripe[block] = parity[at];
  });

  return {
    get missing(): number[] {
      return [...missing];
    },

    add(index: number, block: Uint8Array): void {
      // Adding a block twice would cancel it, and leave parity that looks fine.
      if (!missing.has(geometry.index(index, 'index'))) {
        const fault = stripe[index] ? 'is a parity block' : 'was already added';
        throw invalidBlocks(
          `block ${index} ${fault}; still missing: ${listOf([...missing]) || 'none'}`,
        );
      }
      const blocks = [...stripe, geometry.block(block, 'block', length)];
      programs.patcher(index, 'add').run({ blocks, length, packetSize: geometry.packetSize });
      missing.delete(index);
    },

    finish(): Uint8Array[] {
      if (missing.size === 0) return [...parity];
      throw invalidBlocks(`data blocks ${listOf([...missing])} have not been added`);
    },
  };
}
