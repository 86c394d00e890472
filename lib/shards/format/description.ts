// The JSON in every header and trailer, which names the code and the content.
import { checkObject } from '../../checks';
import type { Coder } from '../../codec/coder';
import { mismatch } from '../../errors';
import { fromText, toText } from '../../support/bytes';

export const MAX_FILE_NAME_BYTES = 255;

/** What a set records of its content's origin. */
export interface SetLabels {
  /** A file name without a folder, which `repair` uses for the shards that it makes. */
  readonly name?: string;
  /** The content's modification time, in milliseconds since 1970. */
  readonly modified?: number;
}

export interface Description extends SetLabels {
  readonly coder: Coder;
  /** Kept as it was read, to repair byte for byte. */
  readonly json: Uint8Array;
}

export function describeSet(coder: Coder, labels: SetLabels): Description {
  const { name, modified } = checkLabels(labels.name, labels.modified);
  const json = fromText(JSON.stringify({ spec: coder.code.spec, name, modified }));
  return { coder, json, name, modified };
}

/** Throws unless it is a description that this release will act on. */
export function readDescription(json: Uint8Array, coderOf: (spec: unknown) => Coder): Description {
  const { spec, name, modified } = checkObject(JSON.parse(toText(json)), 'the description');
  return { coder: coderOf(spec), json, ...checkLabels(name, modified) };
}

/** A name from a header is used to make files, so it must never be able to lead anywhere else. */
function checkLabels(name: unknown, modified: unknown): SetLabels {
  const isPlainName =
    typeof name === 'string' &&
    !/^\.{0,2}$|[/\0]|(^|\\)\.\.(\\|$)/.test(name) &&
    fromText(name).length <= MAX_FILE_NAME_BYTES;
  if (name !== undefined && !isPlainName) {
    throw mismatch(
      'ERR_INVALID_ARGUMENT',
      'name',
      'a file name of 1 to 255 bytes, without a folder',
      name,
    );
  }
  if (modified !== undefined && !(typeof modified === 'number' && Math.abs(modified) <= 8.64e15)) {
    throw mismatch('ERR_INVALID_ARGUMENT', 'modified', 'a time in milliseconds', modified);
  }
  return { name: name as string | undefined, modified };
}
