// openShards: a set whose shards lie on a caller's own storage.
import { checkFunction, checkInteger, checkKeys, checkSignal } from '../../checks';
import { CODEC_OPTION_NAMES } from '../../engine/choose';
import { mismatch, ShardwrightError } from '../../errors';
import { sharedController } from '../../io/signals';
import { ignore, UNWANTED } from '../../support/waiting';
import { BATCH_BYTES } from '../format/batch';
import { agreedDigest, isValid } from '../format/descriptor';
import type { Damage } from '../health/damage';
import { OpenSet } from '../open/open-set';
import { chooseSet, kindOfStranger, mayHoldSet } from '../read/choose-set';
import { withArrivals } from '../read/stalls';
import { sharedWorkspace } from '../shared-workspaces';
import { awaited, Runner } from '../work';
import type { Workspace } from '../workspace';
import { readerOf } from './read-source';
import { type Conduct, SourceInput } from './source-input';
import { SourceSet } from './source-set';
import type { OpenShards, OpenShardsOptions, ShardSource } from './types';

const OPTIONS = ['signal', 'onDamage', 'readDeadline', 'timeout', ...CODEC_OPTION_NAMES];
const NAMES = { list: 'sources', entries: 'sources' };

/**
 * Reads the descriptors of shards that lie elsewhere, and chooses their set as `decodeShards` does.
 * The sources may come in any order, twice, damaged, slow, or of another set.
 * @throws `ERR_UNRECOVERABLE` if none shows a set and its length, `ERR_NEWER_FORMAT`, `ERR_CORRUPT`,
 * `ERR_AMBIGUOUS` for two whole sets, or `ERR_INVALID_ARGUMENT`.
 */
export async function openShards(
  sources: readonly ShardSource[],
  options: OpenShardsOptions = {},
): Promise<OpenShards> {
  if (!Array.isArray(sources))
    throw mismatch('ERR_INVALID_ARGUMENT', 'sources', 'an array', sources);
  checkKeys(options, 'options', OPTIONS);
  const { onDamage = ignore, readDeadline = 1000, timeout = 30_000 } = options;
  checkFunction(onDamage, 'onDamage');
  const conduct: Conduct = {
    onDamage,
    readDeadline: checkInteger(readDeadline, 'readDeadline', 0, Number.MAX_SAFE_INTEGER),
    timeout: checkInteger(timeout, 'timeout', 1, Number.MAX_SAFE_INTEGER),
  };
  const workspace = sharedWorkspace(options);
  const inputs = sources.flatMap((source, at) =>
    source === null || source === undefined || sources.indexOf(source) < at
      ? []
      : [new SourceInput(at, readerOf(source, `sources[${at}]`), conduct)],
  );

  await identifyEnough(workspace, inputs, conduct, checkSignal(options.signal));
  const set = chooseSet(inputs, NAMES);
  const digest = agreedDigest(
    set,
    inputs.flatMap(({ descriptors }) => descriptors),
  );
  if (!digest) {
    const message =
      "every shard is cut short, so the end of the content is lost; check each source's size";
    const cause = inputs.find(({ error }) => error !== undefined)?.error;
    throw new ShardwrightError('ERR_UNRECOVERABLE', message, { cause });
  }
  const open = new OpenSet({
    set,
    digest,
    inputs,
    name: 'the content',
    limits: conduct,
    batchBytes: BATCH_BYTES.fetched,
  });
  for (const input of inputs) for (const damage of damageAtEnds(input, open)) onDamage(damage);
  for (const disk of open.missingDisks) onDamage({ kind: 'missing', disk, source: null });
  return new SourceSet(open, onDamage);
}

/** Waits for the descriptors, or for enough of them once the rest are overdue. */
async function identifyEnough(
  workspace: Workspace,
  inputs: readonly SourceInput[],
  { readDeadline }: Conduct,
  signal: AbortSignal | undefined,
): Promise<void> {
  const opening = sharedController(signal);
  const request = (input: SourceInput, onArrival: () => void): boolean => {
    input.identify(workspace, opening.signal).then(onArrival);
    return false;
  };
  const knowsLength = ({ descriptors }: SourceInput): boolean =>
    descriptors.some((found) => isValid(found) && found.digest);
  try {
    await new Runner(workspace.pace, signal).run(
      withArrivals(
        inputs,
        request,
        (arrived) =>
          awaited(
            mayHoldSet(arrived.filter(({ header }) => isValid(header))) &&
              arrived.some(knowsLength),
          ),
        { signal, stallTimeout: readDeadline },
      ),
    );
  } finally {
    opening.unlink();
    if (inputs.some(({ header }) => !header)) opening.abort(UNWANTED);
  }
}

function damageAtEnds(input: SourceInput, { set, digest }: OpenSet): Damage[] {
  const { source, claimedDisk: disk, descriptors, header, error } = input;
  if (disk === undefined)
    return [{ kind: header ? kindOfStranger(input) : 'stalled', disk: null, source }];
  if (error !== undefined) return [{ kind: 'unreadable', disk, source }];
  const own = descriptors.filter(isValid).filter((found) => found.set.equals(set));
  const trailers = own.filter((found) => found.digest?.checksum === digest?.checksum);
  return [
    ...(own[0] === descriptors[0] ? [] : ['header' as const]),
    ...(trailers.length === set.trailerCopies ? [] : ['trailer' as const]),
  ].map((kind) => ({ kind, disk, source }));
}
