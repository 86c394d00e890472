// shardwright/shards: self-describing shards, in memory and on any storage. It needs nothing of Node's.
export type { AbortOptions } from '../codec/types';
export type { ByteSink, ByteSource } from '../io/caller-streams';
export type { BlobSource, Bytes, ReadableBytes, ViewOf } from '../support/byte-types';
export { createShardCoder } from './coder';
export type { SetLabels } from './format/description';
export type { LayoutOptions, SetOptions } from './format/shard-set';
export type { SetSummary } from './format/summary';
export * from './functions';
export type { BlockRun, Damage, DamageKind, Interval } from './health/damage';
export type { Margin } from './health/margin';
export type { Health, SetReport } from './health/report';
export { openShards } from './sources/open-shards';
export type * from './sources/types';
export type * from './types';
