// Every byte of a shard outside its slots is known in advance, so it is simply compared.

import { giveBack, takeMemory } from '../../engine/pool';
import { areBytesEqual } from '../../support/host';
import { agreedDigest, findDescriptors, writeHeaders, writeTrailers } from '../format/descriptor';
import type { ContentDigest, ShardSet } from '../format/shard-set';
import { readOrEmpty, type ShardInput } from '../read/input';
import { awaited, type Work } from '../work';
import type { DamageKind } from './damage';

export interface DescriptorFindings {
  readonly faults: DamageKind[];
  /** Whether at least one of its trailers is intact. */
  readonly knowsLength: boolean;
}

function matches(
  bytes: Uint8Array,
  length: number,
  write: (expected: Uint8Array) => void,
): boolean {
  const memory = takeMemory(length);
  const expected = memory.subarray(0, length);
  write(expected);
  const isEqual = areBytesEqual(bytes, expected);
  giveBack(memory);
  return isEqual;
}

/** `skipsHeader` is for a stream whose header came too late to be looked at. */
export function* checkDescriptors(
  set: ShardSet,
  digest: ContentDigest,
  input: ShardInput,
  disk: number,
  skipsHeader: boolean,
): Work<DescriptorFindings> {
  const faults: DamageKind[] = [];
  const isHeaderIntact =
    input.isHeaderPaddingIntact !== undefined
      ? (input.claimedDisk === disk && input.isHeaderPaddingIntact) || skipsHeader
      : matches(
          yield* awaited(readOrEmpty(input, 0, set.descriptorBytes)),
          set.descriptorBytes,
          (expected) => writeHeaders(set, [expected], 0, [disk]),
        );
  if (!isHeaderIntact) faults.push('header');

  const start = set.trailerOffset(digest.length, 0);
  const length = set.shardBytes(digest.length) - start;
  const trailers = yield* awaited(readOrEmpty(input, start, length));
  const areIntact = matches(trailers, length, (expected) =>
    writeTrailers(set, digest, [expected], 0, [disk]),
  );
  const knowsLength =
    areIntact || !!agreedDigest(set, findDescriptors(set.workspace, trailers, start));
  if (!areIntact) faults.push('trailer');
  if ((yield* awaited(readOrEmpty(input, start + length, 1))).length > 0) faults.push('appended');
  return { faults, knowsLength };
}
