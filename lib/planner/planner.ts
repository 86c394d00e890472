// The planner's front. It takes a code's own algorithm where there is one, and else its equations.
import { areEqual, range } from '../algebra/integers';
import { asCircuit } from '../algebra/steps';
import type { Algorithm, Cells, Code, System } from '../codes/code';
import { isSolvable, planRebuild, solvableBlocks } from './equations';
import { type Program, ProgramBuilder } from './program';

/** Lists of blocks ascend. */
export class Planner {
  readonly #algorithm: Algorithm | undefined;
  #system: System | undefined;

  constructor(readonly code: Code) {
    this.#algorithm = code.buildAlgorithm?.();
  }

  /** Throws ERR_UNSUPPORTED for a code that is too wide to write out. */
  get system(): System {
    this.#system ??= this.code.buildSystem();
    return this.#system;
  }

  get cells(): Cells {
    return this.#algorithm ?? this.system;
  }

  /** Those of the lost blocks that the rest determine. */
  solvable(lost: readonly number[]): readonly number[] {
    return this.#algorithm?.solvable(lost) ?? solvableBlocks(this.system, lost);
  }

  isSolvable(lost: readonly number[]): boolean {
    if (lost.length > this.code.parityBlocks.length) return false;
    const solvable = this.#algorithm?.solvable(lost);
    return solvable ? solvable.length === lost.length : isSolvable(this.system, lost);
  }

  /** Rebuilds `wanted`, which are among `lost`. Encoding is the loss of all parity. */
  rebuild(lost: readonly number[], wanted: readonly number[]): Program | undefined {
    const isEncoding = lost.length === wanted.length && areEqual(lost, this.code.parityBlocks);
    return isEncoding ? this.#encode() : this.#solve(lost, wanted);
  }

  #encode(): Program | undefined {
    const { cells, code } = this;
    const builder = new ProgramBuilder(cells, cells.blocks);
    const steps = code.buildEncoder?.(() => builder.newTemporary());
    if (steps) return builder.build(steps);
    const program = this.#solve(code.parityBlocks, code.parityBlocks);
    if (!code.circuits || program?.steps.length !== 1) return program;
    return { ...program, steps: [asCircuit(program.steps[0], code.circuits)] };
  }

  #solve(lost: readonly number[], wanted: readonly number[]): Program | undefined {
    const algorithm = this.#algorithm;
    if (!algorithm) return planRebuild(this.system, lost, wanted);
    const builder = new ProgramBuilder(algorithm, algorithm.blocks);
    const steps = algorithm.rebuild(lost, wanted, () => builder.newTemporary());
    return steps && builder.build(steps);
  }

  /** Whether these whole disks determine all the others. */
  decodesFrom(kept: ReadonlySet<unknown>): boolean {
    const { rows, disks } = this.code;
    return this.isSolvable(range(0, rows * disks).filter((block) => !kept.has(block % disks)));
  }
}
