// Which blocks are corrupt, from the syndromes of some of a stripe's columns of words.
//
// Every word of a block has the same place in the equations, so all syndromes lie in the span of the
// corrupt blocks' columns of the parity-check matrix. If the errors are linearly independent they
// span all of it, and the corrupt blocks are those whose columns lie there (Metzner and Kapturowski,
// 1990). That takes one check more than there are such blocks, where other errors take twice as many.
import { among, range, union } from '../algebra/integers';
import { Span } from '../algebra/span';
import { type CheckMatrix, checkMatrixOf } from './check-matrix';
import { cellsOf } from './equations';
import type { Planner } from './planner';

export interface Diagnosis {
  /** Ascending. Empty unless they account for every syndrome so far, and no others could as well. */
  readonly corrupt: readonly number[];
  /** The blocks that could each be the only one at fault. */
  readonly rivals?: readonly number[];
  /** More syndromes would not help. */
  readonly isHopeless?: boolean;
}

/** The size of the span of a block's columns, and of what that has in common with another. */
interface Share {
  readonly block: number;
  readonly own: number;
  readonly common: number;
}

export class Locator {
  readonly matrix: CheckMatrix;
  readonly syndromes: Span;
  readonly #present: readonly number[];

  constructor(
    private readonly planner: Planner,
    private readonly lost: readonly number[],
  ) {
    this.matrix = checkMatrixOf(planner, lost);
    this.syndromes = new Span(planner.cells.ring);
    this.#present = among(range(0, planner.cells.blocks), lost, false);
  }

  diagnose(): Diagnosis {
    const decoded = this.#decodeEach();
    if (decoded) return { corrupt: decoded };
    const shares = this.#sharesOf(this.syndromes);
    const sole = shares.filter(({ common }) => common === this.syndromes.size);
    const rivals = sole.map(({ block }) => block);
    // Further syndromes may clear a rival, unless they already fill its span and another's.
    const filled = sole.filter(({ common, own }) => common === own);
    if (rivals.length > 1) return { corrupt: [], rivals, isHopeless: filled.length > 1 };
    const corrupt = rivals.length === 1 ? rivals : shares.map(({ block }) => block);
    if (!this.planner.isSolvable(union(this.lost, corrupt)))
      return { corrupt: [], isHopeless: true };
    return { corrupt: rivals.length === 1 || this.#isCertain(corrupt) ? corrupt : [] };
  }

  /** Each syndrome has some of the errors. With up to half as many blocks as checks, no others fit. */
  #decodeEach(): number[] | undefined {
    let corrupt: number[] = [];
    for (const syndrome of this.syndromes.basis) {
      const blocks = this.matrix.decode?.(syndrome);
      corrupt = union(corrupt, blocks ?? []);
      if (!blocks || 2 * corrupt.length > syndrome.length) return undefined;
    }
    return corrupt;
  }

  /** Whether they explain the syndromes, and rebuilding them would hide no error in another block. */
  #isCertain(suspects: readonly number[]): boolean {
    const span = this.#spanOf(this.#columnsOf(suspects));
    if (this.syndromes.basis.some((syndrome) => span.reduce(syndrome.slice()).some(Boolean)))
      return false;
    // With one cell to a block that span is the syndromes' own, which no other block meets.
    return this.planner.cells.packets === 1 || this.#sharesOf(span).length === suspects.length;
  }

  /** The blocks whose columns' span meets this one. */
  #sharesOf(span: Span): Share[] {
    return this.#present.flatMap((block) => {
      const { basis, size: own } = this.#spanOf(this.#columnsOf([block]));
      const common = own - this.#spanOf(basis.map((vector) => span.reduce(vector))).size;
      return common > 0 ? { block, own, common } : [];
    });
  }

  #columnsOf(blocks: readonly number[]): Uint16Array[] {
    const cells = cellsOf(this.planner.cells, blocks);
    return cells.map((cell) => this.matrix.syndromeOf([cell], () => 1));
  }

  #spanOf(vectors: readonly Uint16Array[]): Span {
    const span = new Span(this.planner.cells.ring);
    for (const vector of vectors) span.add(vector);
    return span;
  }
}
