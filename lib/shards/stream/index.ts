// shardwright/stream: shards to and from Node and web streams.
export type { ByteSink, ByteSource } from '../../io/caller-streams';
export type { SetOptions } from '../format/shard-set';
export type { SetSummary } from '../format/summary';
export type { BlockRun, Damage, DamageKind } from '../health/damage';
export type { DecodeStreamOptions } from './decode-stream';
export { decodeStream } from './decode-stream';
export type { EncodeStreamOptions } from './encode-stream';
export { encodeStream } from './encode-stream';
