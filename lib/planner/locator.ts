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

const HOPELESS: Diagnosis = { corrupt: [], isHopeless: true };

/** The dimension of the span of a block's columns, and of what that has in common with another. */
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
    /** Gives up as soon as no one block could be at fault. */
    private readonly seeksOne: boolean,
  ) {
    this.matrix = checkMatrixOf(planner, lost);
    this.syndromes = new Span(planner.cells.ring);
    this.#present = among(range(0, planner.cells.blocks), lost, false);
  }

  diagnose(): Diagnosis {
    const decoded = this.#decodeEach();
    if (decoded) return this.seeksOne && decoded.length > 1 ? HOPELESS : { corrupt: decoded };
    const shares = this.#sharesOf(this.syndromes);
    const sole = shares.filter(({ common }) => common === this.syndromes.dimension);
    const rivals = sole.map(({ block }) => block);
    // Further syndromes may clear a rival, unless they already fill its span and another's.
    const filled = sole.filter(({ common, own }) => common === own);
    if (rivals.length > 1) return { corrupt: [], rivals, isHopeless: filled.length > 1 };
    if (rivals.length === 0 && this.seeksOne) return HOPELESS;
    const corrupt = rivals.length === 1 ? rivals : shares.map(({ block }) => block);
    if (!this.planner.isSolvable(union(this.lost, corrupt))) return HOPELESS;
    return { corrupt: rivals.length === 1 || this.#areAll(shares) ? corrupt : [] };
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

  /** Whether they add up to the syndromes, and rebuilding their blocks would hide no error in another. */
  #areAll(shares: readonly Share[]): boolean {
    if (shares.reduce((sum, { common }) => sum + common, 0) < this.syndromes.dimension)
      return false;
    // Then their blocks span just what the syndromes do, which no other block meets.
    if (shares.every(({ common, own }) => common === own)) return true;
    const span = this.#spanOf(this.#columnsOf(shares.map(({ block }) => block)));
    return this.#sharesOf(span).length === shares.length;
  }

  /** The blocks whose columns' span meets this one. */
  #sharesOf(span: Span): Share[] {
    return this.#present.flatMap((block) => {
      const columns = this.#columnsOf([block]);
      if (columns.length === 1 && span.excludes(columns[0])) return [];
      const { basis, dimension: own } = this.#spanOf(columns);
      const common = own - this.#spanOf(basis.map((vector) => span.reduce(vector))).dimension;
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
