// The paths for a new set's shards, claimed without harming what is already in their folders.
import { dirname } from 'node:path';
import { ShardwrightError } from '../../errors';
import { accessLike, accessWithin } from '../../io/access';
import { alreadyExists, occupantOf } from '../../io/durable';
import type { FileFacts } from '../../io/paths';
import type { Target } from '../../io/pending-file';
import { purposeOf } from '../../io/temporaries';
import type { Workspace } from '../workspace';
import type { Listings } from './listings';
import { probe } from './probe';

/** What the files of one call share. */
export interface EncodeRun {
  readonly workspace: Workspace;
  readonly directories: readonly string[];
  readonly listings: Listings;
  /** The files that it reads, none of which a shard may replace. */
  readonly sourceIds: Set<string | undefined>;
  /** The sets that it has written, which not even `force` replaces. */
  readonly setKeys: Set<string | undefined>;
  hasWarnedOfPadding: boolean;
}

export interface Claim {
  readonly targets: Target[];
  /** Shards of an earlier set of this name that the new files will not take the place of. */
  readonly superseded: string[];
  readonly leftovers: string[];
}

export async function setKeyOf(workspace: Workspace, path: string): Promise<string | undefined> {
  return (await probe(workspace, path)).identity?.set.key;
}

export async function claimPaths(
  run: EncodeRun,
  name: string,
  paths: readonly string[],
  source: FileFacts | undefined,
  force: boolean,
): Promise<Claim> {
  const { workspace, directories, listings } = run;
  const leftovers = await listings.leftovers(directories, name, ['encoding', 'repairing']);
  // Without `force`, only the shards of an encode that never finished are replaced.
  const unfinished = new Set<string | undefined>();
  for (const path of leftovers)
    if (purposeOf(path) === 'encoding') unfinished.add(await setKeyOf(workspace, path));
  unfinished.delete(undefined);
  const requireReplaceable = async (path: string): Promise<void> => {
    const key = await setKeyOf(workspace, path);
    if (run.setKeys.has(key)) throw nameTaken(name);
    if (!force && !unfinished.has(key)) throw alreadyExists(path);
  };

  const targets: Target[] = [];
  for (const path of paths) {
    const occupant = await occupantOf(path, run.sourceIds);
    if (occupant) await requireReplaceable(path);
    const access = await accessWithin(dirname(path), source);
    // The new shard keeps the old one's owner, and only those permissions that the source has too.
    const earlier = occupant && accessLike(occupant);
    const isSameOwner = earlier && (!source || source.uid === earlier.owner?.uid);
    targets.push({
      path,
      replaces: !!occupant,
      ...(isSameOwner ? { ...earlier, mode: earlier.mode & access.mode } : access),
    });
  }
  const superseded: string[] = [];
  for (const path of await listings.shardsNamed(directories, name)) {
    if (paths.includes(path) || (await probe(workspace, path)).identity?.set.name !== name)
      continue;
    await requireReplaceable(path);
    superseded.push(path);
  }
  return { targets, superseded, leftovers };
}

function nameTaken(name: string): ShardwrightError {
  const message = `another file of this call has the name ${name} in these folders; encode it alone, with the name option`;
  return new ShardwrightError('ERR_EXISTS', message);
}
