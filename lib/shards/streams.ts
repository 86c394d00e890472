export type { ByteSink } from './byte-sink';
export type { ByteSource } from './byte-source';
export type { BlockRun, Damage, DamageKind } from './damage';
export type { DecodeStreamOptions } from './decode-stream';
export { decodeStream } from './decode-stream';
export type { EncodeStreamOptions } from './encode-stream';
export { encodeStream } from './encode-stream';
export type { SetOptions } from './shard-set';
export type { SetSummary } from './summary';
