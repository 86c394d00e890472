// Decides from their headers which set a caller's list of inputs holds, and what the others are.
import { messageOf, ShardwrightError } from '../../errors';
import { isValid, newerFormat, type Parsed } from '../format/descriptor';
import type { ShardSet } from '../format/shard-set';
import type { Damage, DamageKind } from '../health/damage';
import type { Candidate, ShardInput } from './input';

/** An entry in a caller's list. */
export interface Listed {
  readonly source: number;
  claimedDisk: number | undefined;
  /** Undefined until it has arrived. */
  readonly header: Parsed | undefined;
  /** What it failed with, if it did. */
  readonly error?: unknown;
}

export type ListedInput = Listed & ShardInput;

/** What messages call the list, and its entries. */
export interface ListNames {
  readonly list: string;
  readonly entries: string;
}

/** Those with the most shards beyond what they need come first. */
function rankSets(inputs: readonly Listed[]): { set: ShardSet; shards: number; surplus: number }[] {
  const found: { set: ShardSet; disks: Set<number> }[] = [];
  for (const { header } of inputs) {
    if (!isValid(header)) continue;
    const entry = found.find(({ set }) => set.equals(header.set));
    if (entry) entry.disks.add(header.disk);
    else found.push({ set: header.set, disks: new Set<number>().add(header.disk) });
  }
  return found
    .map(({ set, disks }) => ({ set, shards: disks.size, surplus: set.surplusOf(disks) }))
    .sort((a, b) => b.surplus - a.surplus);
}

/** Whether these could be enough, if those without a header are of the best set. */
export function mayHoldSet(inputs: readonly Listed[]): boolean {
  const [best] = rankSets(inputs);
  const nameless = inputs.filter(({ header }) => header?.status === 'damaged').length;
  if (!best) return false;
  return best.surplus >= 0 || (nameless > 0 && best.shards + nameless >= best.set.shardsNecessary);
}

/** Also gives each of the set's inputs the disk that its header claims. */
export function chooseSet(inputs: readonly Listed[], names: ListNames): ShardSet {
  const [best, second] = rankSets(inputs);
  if (!best) throw noShards(inputs, names);
  if (second && second.surplus >= 0) {
    throw new ShardwrightError(
      'ERR_AMBIGUOUS',
      `the ${names.entries} hold two different sets, each whole; pass the shards of one`,
    );
  }
  for (const input of inputs) {
    if (isValid(input.header) && input.header.set.equals(best.set))
      input.claimedDisk = input.header.disk;
  }
  return best.set;
}

function noShards(inputs: readonly Listed[], { list, entries }: ListNames): ShardwrightError {
  for (const { header, source } of inputs) {
    if (header?.status === 'newer') return newerFormat(`${list}[${source}]`, header.version);
    if (header?.status === 'refused') {
      const message = `the header of ${list}[${source}] is refused: ${header.reason}`;
      return new ShardwrightError('ERR_CORRUPT', message);
    }
  }
  const cause = inputs.find(({ error }) => error !== undefined)?.error;
  const detail = cause === undefined ? '' : ` (${messageOf(cause)})`;
  return new ShardwrightError(
    'ERR_UNRECOVERABLE',
    `none of the ${inputs.length} ${entries} starts with a shard's header${detail}`,
    { cause },
  );
}

export function kindOfStranger({ header, error }: Listed): DamageKind {
  if (error !== undefined) return 'unreadable';
  return isValid(header) ? 'foreign' : header?.status === 'newer' ? 'newer' : 'unrecognised';
}

/** The inputs that turned out not to be of the set. */
export function strangersAmong(candidates: readonly Candidate[]): Damage[] {
  return candidates
    .filter(({ disk, isStalled }) => disk === undefined && !isStalled)
    .map(({ input }) => ({
      kind: kindOfStranger(input as ListedInput),
      disk: null,
      source: input.source,
    }));
}
