// Plans a code's programs as they are needed, and keeps them.
import { areEqual } from '../algebra/integers';
import type { Code } from '../codes/code';
import { invalidSpec } from '../codes/fields';
import type { Engine, Executable } from '../engine/engine';
import { listOf, ShardwrightError } from '../errors';
import { planPatch } from '../planner/patch';
import { Planner } from '../planner/planner';
import { type Program, ProgramBuilder } from '../planner/program';
import { planChecked, planVerify } from '../planner/verify';
import { BoundedCache } from '../support/bounded-cache';

const MAX_CACHED_PLANS = 256;
/** In operands and coefficients: some tens of megabytes. */
const MAX_CACHED_SIZE = 2 ** 22;
/** A step's arrays take as much memory as this many operands. */
const STEP_WEIGHT = 128;
const MAX_ARGUMENTS = 4096;

/** One code's programs on one engine. Each is planned when first needed, and then kept if it fits. */
export class Programs {
  readonly #cache = new BoundedCache<string, Executable>(
    MAX_CACHED_PLANS,
    MAX_CACHED_SIZE,
    (dropped) => dropped.release?.(),
  );
  readonly #solvable = new BoundedCache<string, readonly number[]>(MAX_CACHED_PLANS, 2 ** 20);
  readonly #seenOnce = new BoundedCache<string, true>(MAX_CACHED_PLANS, 0);
  readonly #ids = new WeakMap<Program, number>();
  #nextId = 0;
  #planner: Planner | undefined;
  #encoder: Executable | undefined;
  #verifier: Executable | undefined;
  #idle: Executable | undefined;
  #lastRebuild:
    | {
        lost: readonly number[];
        wanted: readonly number[];
        executable: Executable;
        isKept: boolean;
      }
    | undefined;

  constructor(
    private readonly code: Code,
    readonly engine: Engine,
  ) {
    // Coefficients of the caller's may not even determine the parity, which is better said now.
    if (!code.tolerance.proven) this.encoder();
  }

  get planner(): Planner {
    this.#planner ??= new Planner(this.code);
    return this.#planner;
  }

  encoder(): Executable {
    if (this.#encoder) return this.#encoder;
    const { parityBlocks } = this.code;
    const program = this.planner.rebuild(parityBlocks, parityBlocks);
    if (!program) throw invalidSpec('these coefficients do not determine the parity blocks');
    this.#encoder = this.engine.prepare(program);
    return this.#encoder;
  }

  verifier(): Executable {
    this.#verifier ??= this.engine.prepare(planVerify(this.encoder().program));
    return this.#verifier;
  }

  /** Both lists are ascending, and `wanted` is part of `lost`. */
  rebuilder(lost: readonly number[], wanted: readonly number[]): Executable {
    // A dead disk loses the same blocks of every stripe, and making a key costs more than this.
    const last = this.#lastRebuild;
    if (last && areEqual(last.lost, lost) && areEqual(last.wanted, wanted)) return last.executable;

    if (last && !last.isKept) last.executable.release?.();
    const key = keyOf(lost, wanted);
    let executable = this.#cache.get(key);
    let isKept = true;
    if (!executable) {
      const program = this.planner.rebuild(lost, wanted);
      if (!program) throw this.#unrecoverable(lost);
      isKept = !isQuickToPlan(program) || this.#seenOnce.get(key) === true;
      if (!isKept) this.#seenOnce.set(key, true, 0);
      executable = isKept ? this.#keep(key, program) : this.engine.prepare(program);
    }
    this.#lastRebuild = { lost, wanted, executable, isKept };
    return executable;
  }

  /** Also checks that the other blocks agree. `wanted` has every lost data block. */
  checkedRebuilder(lost: readonly number[], wanted: readonly number[]): Executable {
    const key = `checked ${keyOf(lost, wanted)}`;
    const known = this.#cache.get(key);
    if (known) return known;
    const { program } = this.rebuilder(lost, wanted);
    return this.#keep(key, planChecked(this.planner, this.code.parityBlocks, lost, program));
  }

  /** A program of no steps, for a batch that only copies and sums. */
  idle(): Executable {
    const { cells } = this.planner;
    this.#idle ??= this.engine.prepare(new ProgramBuilder(cells, cells.blocks).build([]));
    return this.#idle;
  }

  /** Those of the lost blocks that can be rebuilt. */
  solvable(lost: readonly number[]): readonly number[] {
    const key = keyOf(lost);
    return (
      this.#solvable.get(key) ?? this.#solvable.set(key, this.planner.solvable(lost), key.length)
    );
  }

  canRebuild(lost: readonly number[]): boolean {
    return this.#cache.get(keyOf(lost)) !== undefined || this.planner.isSolvable(lost);
  }

  /** Takes the stripe, and then new bytes for this data block. */
  updater(block: number): Executable {
    const key = `update ${block}`;
    return (
      this.#cache.get(key) ?? this.#keep(key, planPatch(this.encoder().program, [block], 'replace'))
    );
  }

  /** Adds some of the blocks that a program reads, which ascend, into what it writes. */
  share(whole: Program, blocks: readonly number[]): Executable {
    if (!this.#ids.has(whole)) this.#ids.set(whole, this.#nextId++);
    const key = `share ${this.#ids.get(whole)} ${textOf(blocks)}`;
    return this.#cache.get(key) ?? this.#keep(key, planPatch(whole, blocks, 'add'));
  }

  #keep(key: string, program: Program): Executable {
    const weight = program.size + STEP_WEIGHT * program.steps.length + key.length;
    return this.#cache.set(key, this.engine.prepare(program), weight);
  }

  #unrecoverable(lost: readonly number[]): ShardwrightError {
    const { disks, sectors, proven } = this.code.tolerance;
    const promise = `${disks} lost disk${disks === 1 ? '' : 's'}${sectors ? ` and ${sectors} more blocks` : ''}`;
    const reach = proven ? `this code survives any ${promise}` : 'the rest do not determine them';
    return new ShardwrightError(
      'ERR_UNRECOVERABLE',
      `cannot rebuild with ${lost.length} blocks lost (${listOf(lost)}): ${reach}`,
    );
  }
}

/**
 * Keeping such a plan costs about as much as making it, in garbage collection and in cold memory. So
 * it is kept only when its loss comes a second time.
 */
function isQuickToPlan({ steps, blocks }: Program): boolean {
  return blocks <= 256 && steps.every(({ kind }) => kind === 'cauchy' || kind === 'transform');
}

/** A character for each block, as there are at most 65,536. */
function textOf(blocks: readonly number[]): string {
  let text = '';
  for (let at = 0; at < blocks.length; at += MAX_ARGUMENTS)
    text += String.fromCharCode.apply(null, blocks.slice(at, at + MAX_ARGUMENTS));
  return text;
}

function keyOf(lost: readonly number[], wanted = lost): string {
  const part = wanted.length === lost.length ? '' : textOf(wanted);
  return `${lost.length} ${wanted.length} ${textOf(lost)}${part}`;
}
