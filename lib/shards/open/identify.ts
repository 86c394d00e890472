// Finds out what something that can be read at any place is, from its two ends alone.
import {
  claimedSize,
  commonest,
  findDescriptors,
  isValid,
  type Parsed,
  parseDescriptor,
} from '../format/descriptor';
import { DEFAULT_SECTOR_SIZE, MAX_DESCRIPTOR_BYTES } from '../format/shard-set';
import type { Workspace } from '../workspace';

const USUAL_HEADER_BYTES = 1024;
const NEAR_END = 4 * DEFAULT_SECTOR_SIZE;
const FAR_FROM_END = 3 * MAX_DESCRIPTOR_BYTES;

export interface Unidentified {
  readonly size: number;
  /** False for a mere neighbour of the shards, which is not searched as far. */
  readonly isExpected: boolean;
  /** Never rejects: what cannot be read is left out, or is zeros. */
  read(position: number, length: number): Promise<Uint8Array>;
}

/** Its header, and then whatever looks like a descriptor near its end. */
export async function readDescriptors(
  workspace: Workspace,
  { size, isExpected, read }: Unidentified,
): Promise<Parsed[]> {
  let head = await read(0, Math.min(size, USUAL_HEADER_BYTES));
  if (claimedSize(head) > head.length) head = await read(0, Math.min(size, claimedSize(head)));
  const header = parseDescriptor(workspace, head, 0);
  const search = async (reach: number): Promise<Parsed[]> => {
    const start = Math.max(1, size - reach);
    return start < size ? findDescriptors(workspace, await read(start, size - start), start) : [];
  };

  if (isValid(header)) {
    const { trailerCopies, descriptorBytes } = header.set;
    const trailers = await search(trailerCopies * descriptorBytes);
    if (trailers.filter(isValid).length === trailerCopies) return [header, ...trailers];
  }
  const near = await search(NEAR_END);
  const isWorthMore = !near.some(isValid) && size > NEAR_END && (isExpected || isValid(header));
  return [header, ...(isWorthMore ? await search(FAR_FROM_END) : near)];
}

/** What most of its descriptors say, unless one shows that this release must leave it alone. */
export function identityOf(descriptors: readonly Parsed[]): Parsed {
  const [header] = descriptors;
  if (header.status === 'refused') return header;
  const identity = commonest(descriptors.filter(isValid), ({ set, disk }) => `${disk} ${set.key}`);
  const newer = (identity ? [header] : descriptors).find(
    (found) => found.status === 'newer' && (found.certain || !identity),
  );
  return newer ?? identity ?? { status: 'damaged' };
}
