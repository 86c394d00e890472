// Where repair puts each new shard.
import { stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { ShardwrightError } from '../../errors';
import { type Access, accessLike, ownerToGiveTo } from '../../io/access';
import { attempt } from '../../io/file-io';
import { type FileFacts, factsOf, realPathOf, toSystem } from '../../io/paths';
import { lookAt, type Target } from '../../io/pending-file';
import { purposeOf } from '../../io/temporaries';
import { MAX_FILE_NAME_BYTES } from '../format/description';
import type { Findings } from '../health/scan';
import type { Rewrite } from '../write/repair';
import { type FoundSet, isUnplaced } from './discover';
import type { SetTurn } from './each-set';
import { probe, shardFileName } from './probe';

/** So many characters of any script leave room for the tag in a file name. */
export const TAGGED_NAME_LENGTH = 56;

export function pathOf({ replaces }: Rewrite): string | undefined {
  return replaces?.input.source as string | undefined;
}

/** Decides where each new shard goes, and never onto anything that may be of value. */
export class Placer {
  readonly folders: string[];
  private readonly found: FoundSet;
  readonly #shardsIn = new Map<string, number>();
  readonly #shardPaths: Set<string>;

  constructor(
    private readonly turn: SetTurn,
    private readonly survey: Findings,
    private readonly options: { readonly output?: string; readonly force?: boolean },
  ) {
    const { discovery, found } = turn;
    this.found = found;
    const paths = survey.candidates
      .filter(({ disk }) => disk !== undefined)
      .map(({ input }) => input.source as string);
    this.#shardPaths = new Set(paths.map((path) => resolve(path)));
    const byPlace = new Map(
      [...discovery.directories, ...paths.map(dirname)].map((folder) => [
        turn.spread.placeOf(folder),
        folder,
      ]),
    );
    this.folders = [...byPlace.values()];
    for (const path of paths) if (!purposeOf(path)) this.#count(dirname(path));
  }

  async targetFor(rewrite: Rewrite): Promise<Target> {
    const damaged = pathOf(rewrite);
    if (damaged) {
      // Through any link, so that the shard stays on the disk that it was put on.
      const path = (await lookAt(damaged))?.isSymbolicLink()
        ? await attempt('read', damaged, realPathOf(damaged))
        : damaged;
      const stats = await attempt('read', path, stat(toSystem(path), { bigint: true }));
      return { path, replaces: true, ...accessLike(factsOf(stats)) };
    }
    return this.targetIn(await this.#folderFor(rewrite.disk), rewrite.disk);
  }

  async targetIn(folder: string, disk: number): Promise<Target> {
    const { set, name } = this.found;
    const names = [
      shardFileName(name, disk),
      shardFileName(name.slice(0, TAGGED_NAME_LENGTH), disk, set.hexId.slice(0, 8)),
    ];
    for (const candidate of names.filter(
      (entry) => basename(entry) === entry && Buffer.byteLength(entry) <= MAX_FILE_NAME_BYTES,
    )) {
      const path = join(folder, candidate);
      const stats = await lookAt(path);
      if (!stats || (stats.isFile() && (await this.#isExpendable(path))))
        return { path, replaces: !!stats, ...(await this.#accessIn(folder)) };
    }
    throw new ShardwrightError(
      'ERR_EXISTS',
      `${join(folder, names[0])} is taken by something else; move it, or name another folder with the output option`,
    );
  }

  /** That of the other shards. Where their owners differ from disk to disk, this disk's own. */
  async #accessIn(folder: string): Promise<Access> {
    const { files } = this.found;
    const neighbour = files.find(({ path }) => dirname(path) === folder);
    const access = accessLike((neighbour ?? files[0]).stats as FileFacts);
    if (neighbour || files.every(({ stats }) => stats?.uid === access.owner?.uid)) return access;
    return { ...access, owner: (await ownerToGiveTo(folder)) ?? access.owner };
  }

  /** Where a corrupt copy of the shard lies, else where the fewest of the set are: that keeps them spread. */
  async #folderFor(disk: number): Promise<string> {
    if (this.options.output) return this.options.output;
    const unplaced = this.found.files.find((file) => file.identity?.disk === disk);
    let folder = unplaced && dirname(unplaced.path);
    for (const candidate of this.folders) {
      const path = join(candidate, shardFileName(this.found.name, disk));
      if (
        !folder &&
        !this.#shardPaths.has(resolve(path)) &&
        (await lookAt(path).catch(() => undefined))
      )
        folder = candidate;
    }
    const load = (candidate: string): number =>
      this.#shardsIn.get(this.turn.spread.placeOf(candidate)) ?? 0;
    const usual = this.folders[disk % this.folders.length];
    folder ??= this.folders.reduce(
      (best, candidate) => (load(candidate) < load(best) ? candidate : best),
      usual,
    );
    this.#count(folder);
    return folder;
  }

  /** An unrecognisable file with this shard's name is treated as its corrupt copy. */
  async #isExpendable(path: string): Promise<boolean> {
    if (this.#shardPaths.has(resolve(path))) return false;
    const file = await probe(this.found.set.workspace, path);
    if (await this.turn.opener.servesASet(file, this.found)) return false;
    const { identity, problem, stats } = file;
    // Keep unreadable files: they may later supply missing blocks.
    const isSpare = this.survey.contentMatches === true || stats?.size === 0;
    if (!identity) return problem?.kind === 'unrecognised' && isSpare;
    const isBeingReplaced =
      this.found.files.some(isUnplaced) && identity.set.name === this.found.name;
    return (
      identity.set.key !== this.found.set.key && (this.options.force === true || isBeingReplaced)
    );
  }

  #count(folder: string): void {
    const place = this.turn.spread.placeOf(folder);
    this.#shardsIn.set(place, (this.#shardsIn.get(place) ?? 0) + 1);
  }
}
