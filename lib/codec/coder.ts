// A code on an engine. Most of it is made on first use, as a code may only have been read from a header.
import { type Code, dataBlocksOf, ranksOf } from '../codes/code';
import type { Engine } from '../engine/engine';
import { Planner } from '../planner/planner';
import { StripeCodec } from './codec';
import { Programs } from './programs';
import type { Codec } from './types';

export class Coder {
  readonly dataBlocks: readonly number[];
  /** For each block, its place among the data blocks; -1 for parity. */
  readonly dataRanks: readonly number[];
  #planner: Planner | undefined;
  #programs: Programs | undefined;
  #codec: Codec | undefined;

  constructor(
    readonly code: Code,
    private readonly engine: Engine,
  ) {
    this.dataBlocks = dataBlocksOf(code);
    this.dataRanks = ranksOf(this.dataBlocks, code.rows * code.disks);
  }

  get planner(): Planner {
    this.#planner ??= new Planner(this.code);
    return this.#planner;
  }

  /** Throws `ERR_INVALID_SPEC` if the caller's coefficients do not determine the parity. */
  get programs(): Programs {
    this.#programs ??= new Programs(this.code, this.engine);
    return this.#programs;
  }

  get codec(): Codec {
    this.#codec ??= new StripeCodec(this.code, this.programs);
    return this.#codec;
  }
}
