// The engine that runs without the addon, on the calling thread. Asynchronous work takes turns with
// the event loop.
import type { Program } from '../../planner/program';
import { nextTurn } from '../../support/host';
import type { Abortable } from '../../support/waiting';
import type { BatchJob, BatchResult } from '../batch';
import type { Engine, Executable, Stripe } from '../engine';
import { refuseOverlap, refuseTakenAway } from '../memory';
import { type Route, refuseLostBuffers, routesOf } from '../routes';
import { runBetweenTurns } from '../slices';
import { runBatchInPieces } from './batch';
import type { FallbackKernel } from './kernel';

/** In units of a kernel's `quickBytes`, each is a few milliseconds of work. */
const SLICE_BUDGET = 64;
const BATCH_BYTES_PER_TURN = 16;

export function fallbackEngine(kernel: FallbackKernel): Engine {
  return {
    name: 'fallback',
    quickBytes: kernel.quickBytes,
    prepare: (program) => new FallbackExecutable(program, kernel),
  };
}

class FallbackExecutable implements Executable {
  readonly instructionSet: string;
  readonly #run: (stripe: Stripe) => boolean;

  constructor(
    readonly program: Program,
    private readonly kernel: FallbackKernel,
  ) {
    this.instructionSet = kernel.name;
    this.#run = kernel.load(program);
  }

  run(stripe: Stripe): boolean {
    refuseTakenAway(stripe.blocks, stripe.length);
    if (!stripe.arena) refuseOverlap(stripe.blocks, this.program.writes);
    return this.#run(stripe);
  }

  runAsync(stripe: Stripe, signal?: AbortSignal): Promise<boolean> {
    const budget = SLICE_BUDGET * this.kernel.quickBytes;
    return runBetweenTurns(this.program, stripe, budget, signal, this.#run);
  }

  runBatch(job: BatchJob): BatchResult {
    const pieces = this.#piecesOf(job, routesOf(job));
    for (;;) {
      const step = pieces.next();
      if (step.done) return step.value;
    }
  }

  async runBatchAsync(job: BatchJob, signal?: Abortable): Promise<BatchResult> {
    const routes = routesOf(job);
    const pieces = this.#piecesOf(job, routes);
    const bytesPerTurn = BATCH_BYTES_PER_TURN * this.kernel.quickBytes;
    for (let sinceTurn = bytesPerTurn; ; ) {
      const step = pieces.next();
      if (step.done) return step.value;
      sinceTurn += step.value;
      if (sinceTurn < bytesPerTurn) continue;
      await nextTurn();
      signal?.throwIfAborted();
      refuseLostBuffers(job, routes);
      sinceTurn = 0;
    }
  }

  #piecesOf(job: BatchJob, routes: readonly Route[]): Generator<number, BatchResult> {
    refuseLostBuffers(job, routes);
    const { program, kernel } = this;
    return runBatchInPieces(job, routes, { program, kernel, runProgram: this.#run });
  }
}
