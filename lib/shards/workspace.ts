// All that a shard coder keeps between calls: its engine, its own layout, and the codes of the other
// sets that it has read, each with its plans.
import { checkInteger } from '../checks';
import { Coder } from '../codec/coder';
import { codeFor } from '../codes';
import { invalidSpec, MAX_DISKS } from '../codes/fields';
import type { SetId } from '../engine/batch';
import { type CodecOptions, chooseEngine } from '../engine/choose';
import type { Engine } from '../engine/engine';
import { BoundedCache } from '../support/bounded-cache';
import { copyOf, holdsAt } from '../support/bytes';
import { blockSizeFor } from './format/block-size';
import { describeSet, readDescription, type SetLabels } from './format/description';
import { IdSource } from './format/ids';
import {
  DEFAULT_SECTOR_SIZE,
  DEFAULT_SPEC,
  type LayoutOptions,
  MAX_SECTOR_SIZE,
  ShardSet,
} from './format/shard-set';
import { Pace } from './work';

const MAX_CODERS = 8;
const MAX_SPEC_CHARACTERS = 2 ** 22;

export interface WorkspaceOptions extends LayoutOptions, CodecOptions {}

export class Workspace {
  readonly engine: Engine;
  /** What its new sets are like, but for their ids and labels. */
  readonly layout: ShardSet;
  readonly ids = new IdSource();
  readonly pace = new Pace();
  /** How many sets it is streaming out, which share a budget of memory. */
  setsInProgress = 0;
  /** The set that it read last. Descriptors come in runs from one set, and sets in runs of one layout. */
  latest: ShardSet;
  readonly #coders = new BoundedCache<string, Coder>(MAX_CODERS, MAX_SPEC_CHARACTERS);

  /** Any other fields among the options are left alone. */
  constructor(options: WorkspaceOptions) {
    const { spec = DEFAULT_SPEC, sectorSize = DEFAULT_SECTOR_SIZE, blockSize } = options;
    const { engine, kernel, threads } = options;
    this.engine = chooseEngine({ engine, kernel, threads });
    const coder = this.#newCoder(spec);
    checkInteger(sectorSize, 'sectorSize', 1, MAX_SECTOR_SIZE);
    const size = blockSizeFor(coder.code, sectorSize, blockSize);
    this.layout = new ShardSet(this, [0, 0, 0, 0], describeSet(coder, {}), size, sectorSize);
    this.latest = this.layout;
    if (!coder.code.tolerance.proven) coder.programs.encoder();
  }

  layoutWith(labels: SetLabels): ShardSet {
    const isLabelled = labels.name !== undefined || labels.modified !== undefined;
    if (!isLabelled) return this.layout;
    const { id, coder, full, sectorSize } = this.layout;
    return new ShardSet(this, id, describeSet(coder, labels), full.blockSize, sectorSize);
  }

  newSet(labels: SetLabels = {}, id: SetId = this.ids.next()): ShardSet {
    const { description, full, sectorSize } = this.layoutWith(labels);
    return new ShardSet(this, id, description, full.blockSize, sectorSize);
  }

  /** The set that these fields describe. Throws unless it is one that this release will act on. */
  setOf(id: SetId, json: Uint8Array, blockSize: number, sectorSize: number): ShardSet {
    const { latest, layout } = this;
    const known = [latest, layout].find(
      (set) => set.json.length === json.length && holdsAt(json, 0, set.json),
    );
    const isLatest =
      known === latest &&
      latest.full.blockSize === blockSize &&
      latest.sectorSize === sectorSize &&
      id.every((word, at) => word === latest.id[at]);
    if (isLatest) return latest;
    const description =
      known?.description ??
      readDescription(copyOf(json, 0, json.length), (spec) => this.#coderOf(spec));
    this.latest = new ShardSet(this, id, description, blockSize, sectorSize);
    return this.latest;
  }

  /** For a spec that was parsed from JSON. */
  #coderOf(spec: unknown): Coder {
    const key = JSON.stringify(spec) ?? '';
    const own = this.layout.coder;
    return (
      this.#coders.get(key) ??
      this.#coders.set(
        key,
        key === JSON.stringify(own.code.spec) ? own : this.#newCoder(spec),
        key.length,
      )
    );
  }

  #newCoder(spec: unknown): Coder {
    const code = codeFor(spec);
    if (code.disks <= MAX_DISKS) return new Coder(code, this.engine);
    throw invalidSpec(
      `a set of shards has at most ${MAX_DISKS} disks; got ${code.disks}. Wider codes work on bare blocks, with createCodec`,
    );
  }
}
