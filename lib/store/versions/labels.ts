// What a caller may store beside an object's content.
import { checkObject, type Fields } from '../../checks';
import { mismatch, ShardwrightError } from '../../errors';
import { checkText } from './names';

const MAX_METADATA_BYTES = 8192;

export interface Labels {
  readonly contentType?: string;
  /** Absent if it would be empty. */
  readonly metadata?: Readonly<Record<string, string>>;
}

export function checkLabels({ contentType, metadata }: Fields): Labels {
  const isTyped = contentType !== undefined && contentType !== null;
  return {
    contentType: isTyped ? checkText(contentType, 'contentType', 1) : undefined,
    metadata: metadata === undefined ? undefined : checkMetadata(metadata),
  };
}

function checkMetadata(metadata: unknown): Labels['metadata'] {
  // A Map or Headers has no fields of its own, and would be stored as nothing.
  if (Symbol.iterator in checkObject(metadata, 'metadata'))
    throw mismatch('ERR_INVALID_ARGUMENT', 'metadata', 'a plain object of strings', metadata);
  const entries = Object.entries(metadata as Fields);
  let bytes = 0;
  for (const [name, value] of entries) {
    const field = `metadata[${JSON.stringify(name)}]`;
    if (typeof value !== 'string') throw mismatch('ERR_INVALID_ARGUMENT', field, 'a string', value);
    bytes += Buffer.byteLength(name) + Buffer.byteLength(value);
  }
  if (bytes > MAX_METADATA_BYTES) {
    const message = `the names and values in metadata take ${bytes} bytes, and the limit is ${MAX_METADATA_BYTES}`;
    throw new ShardwrightError('ERR_INVALID_ARGUMENT', message);
  }
  return entries.length > 0 ? (Object.fromEntries(entries) as Labels['metadata']) : undefined;
}
