// `shardwright/store`: objects kept as shards over several disks.
export type { ByteSource } from '../io/caller-streams';
export type { BlockRun, Damage, DamageKind } from '../shards/health/damage';
export type { Margin } from '../shards/health/margin';
export type { Health } from '../shards/health/report';
export { directoryDisk } from './backends/directory';
export type {
  Disk,
  DiskEntry,
  DiskFile,
  ListBlobsOptions,
  ReadOptions,
  WriteOptions,
} from './backends/disk';
export type { BucketEntry, DiskEntryOption } from './backends/entries';
export { createStore } from './store';
export type * from './types';
