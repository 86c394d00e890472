// The straight path for shards in memory: one pass, between the caller's buffers and the results.
// All encoding takes it, and so does a set that is healthy or only lacks whole shards.
import { checkFunction, checkReadable } from '../../checks';
import type { Buffers, SetId } from '../../engine/batch';
import type { Executable } from '../../engine/engine';
import type { Loan } from '../../engine/loans';
import { BATCH_BYTES } from '../format/batch';
import type { ShardSet } from '../format/shard-set';
import type { Damage } from '../health/damage';
import { type Pass, runPass, runPassNow, type ShardsToRead } from '../pass';
import type { DecodeOptions, EncodeOptions, RebuildOptions } from '../types';
import type { Work } from '../work';
import type { Workspace } from '../workspace';
import { planReading, seemsIntact } from './intact';
import { Outputs, outputsForShards } from './outputs';
import type { Shards } from './shard-list';

/** A call that is ready to run. It gives its results, or undefined if it met damage. */
export class StraightCall {
  constructor(
    private readonly pass: Pass,
    private readonly outputs: Outputs,
    private readonly onDamage: ((damage: Damage) => void) | undefined,
  ) {}

  runNow(): Uint8Array[] | undefined {
    const { pass, outputs } = this;
    // The addon finds an overlap by address, before it writes, in a fraction of the time that it takes here.
    if (pass.layout.workspace.engine.name !== 'native') outputs.refuseOverlap();
    let contentSum: bigint | undefined;
    try {
      contentSum = runPassNow(pass);
    } catch (error) {
      outputs.refuseOverlap();
      throw error;
    }
    return contentSum === undefined ? undefined : this.#finish();
  }

  *run(): Work<Uint8Array[] | undefined> {
    this.outputs.refuseOverlap();
    return (yield* runPass(this.pass)) === undefined ? undefined : this.#finish();
  }

  #finish(): Uint8Array[] {
    const { pass, onDamage } = this;
    const shards = pass.read?.shards ?? [];
    for (let disk = 0; onDamage && disk < shards.length; disk++)
      if (!shards[disk]) onDamage({ kind: 'missing', disk, source: null });
    return this.outputs.requireIntact();
  }
}

interface WholeSet {
  readonly layout: ShardSet;
  readonly id: SetId;
  readonly length: number;
}

function wholePass(
  { layout, id, length }: WholeSet,
  executable: Executable,
  read: ShardsToRead | undefined,
  content: Uint8Array | undefined,
  written: Buffers | undefined,
  { kind }: Outputs,
): Pass {
  return {
    layout,
    id,
    executable,
    batchBytes: BATCH_BYTES.memory,
    start: 0,
    end: length,
    contentSum: 0n,
    isWhole: true,
    read,
    content,
    written,
    kind,
  };
}

export function encodeStraight(
  workspace: Workspace,
  given: unknown,
  options: EncodeOptions,
  loan?: Loan,
): StraightCall {
  const bytes = checkReadable(given, 'bytes');
  const { length } = bytes;
  const layout = workspace.layoutWith(options);
  const size = layout.shardBytes(length);
  const outputs = new Outputs(options.into, layout.code.disks, size, [bytes], loan);
  const set = { layout, id: workspace.ids.next(), length };
  const encoder = layout.coder.programs.encoder();
  const pass = wholePass(set, encoder, undefined, bytes, outputs.buffers, outputs);
  return new StraightCall(pass, outputs, undefined);
}

/** Undefined if the shards show at a glance that they need a scan. */
export function decodeStraight(
  workspace: Workspace,
  shards: Shards,
  { into, onDamage }: DecodeOptions,
  loan?: Loan,
): StraightCall | undefined {
  checkFunction(onDamage, 'onDamage');
  const set = seemsIntact(workspace, shards);
  if (!set) return undefined;
  const output = new Outputs(into, undefined, set.length, set.shards, loan);
  // Spare parity is read only to report on it.
  const plan = planReading(set, undefined, onDamage !== undefined);
  const pass = wholePass(set, plan.executable, plan, output.buffers[0], undefined, output);
  return new StraightCall(pass, output, onDamage);
}

/** Like {@link decodeStraight}. Every block is read, so that no wrong parity is copied. */
export function rebuildStraight(
  workspace: Workspace,
  shards: Shards,
  options: RebuildOptions,
  loan?: Loan,
): StraightCall | undefined {
  checkFunction(options.onDamage, 'onDamage');
  const set = seemsIntact(workspace, shards);
  if (!set) return undefined;
  const { outputs, byDisk } = outputsForShards(set.layout, set.length, options, set.shards, loan);
  const plan = planReading(set, byDisk, true);
  const pass = wholePass(set, plan.executable, plan, undefined, byDisk, outputs);
  return new StraightCall(pass, outputs, options.onDamage);
}
