// Opens a set's files. A shard whose header and trailers are all gone shows whose it is only by its
// blocks, so a set that lacks shards also tries files that nobody has claimed.
import { groupBy } from '../../support/groups';
import { BATCH_BYTES } from '../format/batch';
import { OpenSet } from '../open/open-set';
import { type Discovery, type FoundSet, lacksShards, surplusOf } from './discover';
import { FileInput } from './file-input';
import { nameInPath, type Probed } from './probe';

/** The most stray files that are tried as a set's missing shards. */
const MOST_TRIED = 64;
/** Stray files tried for a set that decodes without them, when many sets lack shards. This keeps the job linear. */
const FEW_TRIED = 2;

/** Files are read without deadlines: a slow one is waited for. */
const NO_LIMITS = { readDeadline: Number.POSITIVE_INFINITY, timeout: Number.POSITIVE_INFINITY };

export type OpenFiles = OpenSet<FileInput>;

class BySize<Item> {
  readonly #items: Item[];

  constructor(
    items: readonly Item[],
    private readonly sizeOf: (item: Item) => number,
  ) {
    this.#items = items.toSorted((a, b) => sizeOf(a) - sizeOf(b));
  }

  nearest(size: number, count: number): Item[] {
    let [low, high] = [0, this.#items.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.sizeOf(this.#items[middle]) < size) low = middle + 1;
      else high = middle;
    }
    const distance = (item: Item): number => Math.abs(this.sizeOf(item) - size);
    return this.#items
      .slice(Math.max(0, low - count), low + count)
      .sort((a, b) => distance(a) - distance(b))
      .slice(0, count);
  }
}

const fileSize = ({ stats }: Probed): number => stats?.size ?? 0;
const shardSize = ({ files }: FoundSet): number => fileSize(files[0]);

export class SetOpener {
  readonly #unclaimed: BySize<Probed>;
  readonly #unclaimedByName: Map<string | undefined, Probed[]>;
  readonly #keys: Set<string>;
  readonly #unreadable: BySize<FoundSet>;
  readonly #lacking: BySize<FoundSet>;
  readonly #usualTries: number;

  constructor({ others, allSets }: Discovery) {
    const unclaimed = others.filter(
      ({ stats, problem }) =>
        stats?.size && (problem?.kind === 'unrecognised' || problem?.kind === 'foreign'),
    );
    const lacking = allSets.filter(lacksShards);
    this.#unclaimed = new BySize(unclaimed, fileSize);
    this.#unclaimedByName = groupBy(unclaimed, ({ path }) => nameInPath(path));
    this.#keys = new Set(allSets.map(({ set }) => set.key));
    this.#lacking = new BySize(lacking, shardSize);
    this.#unreadable = new BySize(
      lacking.filter((found) => surplusOf(found) < 0),
      shardSize,
    );
    this.#usualTries = lacking.length > MOST_TRIED ? FEW_TRIED : MOST_TRIED;
  }

  /** Opens a set for the duration of `use`. */
  open<Result>(found: FoundSet, use: (open: OpenFiles) => Promise<Result>): Promise<Result> {
    if (!lacksShards(found)) return withOpenSet(found, [], use);
    const namesakes = this.#unclaimedByName.get(found.name)?.slice(0, MOST_TRIED) ?? [];
    const alike = this.#unclaimed.nearest(
      shardSize(found),
      surplusOf(found) < 0 ? MOST_TRIED : this.#usualTries,
    );
    return withOpenSet(found, [...new Set([...namesakes, ...alike])], use);
  }

  /** Names mean nothing, so a file with one set's name may be what keeps another one whole. */
  async servesASet(file: Probed, except?: FoundSet): Promise<boolean> {
    const key = except?.set.key;
    if (file.identity)
      return file.identity.set.key !== key && this.#keys.has(file.identity.set.key);
    if (!fileSize(file)) return false;
    const size = fileSize(file);
    for (const other of new Set([
      ...this.#unreadable.nearest(size, MOST_TRIED),
      ...this.#lacking.nearest(size, this.#usualTries),
    ])) {
      if (other.set.key === key) continue;
      const scan = await withOpenSet({ ...other, files: [] }, [file], (open) =>
        open.check(false, {}),
      );
      if (scan.candidates.some(({ isConfirmed }) => isConfirmed)) return true;
    }
    return false;
  }
}

async function withOpenSet<Result>(
  { set, digest, files, name }: FoundSet,
  unclaimed: readonly Probed[],
  use: (open: OpenFiles) => Promise<Result>,
): Promise<Result> {
  const inputs = [
    ...files.map(({ path, identity, copy }) => new FileInput(path, identity?.disk, true, copy)),
    ...unclaimed.map(
      ({ path, isExpected, identity, copy }) =>
        new FileInput(path, undefined, isExpected && !identity, copy),
    ),
  ];
  try {
    await Promise.all(inputs.slice(0, files.length).map((input) => input.requireOpen()));
    return await use(
      new OpenSet({
        set,
        digest,
        inputs,
        name: JSON.stringify(name),
        limits: NO_LIMITS,
        batchBytes: BATCH_BYTES.file,
      }),
    );
  } finally {
    await Promise.all(inputs.map((input) => input.close()));
  }
}
