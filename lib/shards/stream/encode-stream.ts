// The coder's encodeStream as a function, which takes its options with every call.
import { checkKeys } from '../../checks';
import type { CodecOptions } from '../../engine/choose';
import type { ByteSink, ByteSource } from '../../io/caller-streams';
import { CODER_OPTIONS, STREAM_OPTIONS } from '../coder';
import type { SetOptions } from '../format/shard-set';
import type { SetSummary } from '../format/summary';
import { sharedWorkspace } from '../shared-workspaces';
import type { StreamOptions } from '../types';
import { encodeToStreams } from './encode-to-streams';

const OPTIONS = [...CODER_OPTIONS, ...STREAM_OPTIONS];

/** Options of {@link encodeStream}. */
export interface EncodeStreamOptions extends SetOptions, CodecOptions, StreamOptions {}

/**
 * Writes one shard to each writable, and ends them. Resolves when all have finished; syncing files
 * to disk is up to the caller. On any failure the source and every writable are destroyed.
 * @throws `ERR_INVALID_SPEC`, `ERR_INVALID_ARGUMENT`, or the first error of the source or a writable.
 */
export function encodeStream(
  source: ByteSource,
  writables: readonly ByteSink[],
  options: EncodeStreamOptions = {},
): Promise<SetSummary> {
  return encodeToStreams(source, writables, options, () =>
    sharedWorkspace(checkKeys(options, 'options', OPTIONS)),
  );
}
