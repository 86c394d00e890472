export type { ByteSource } from '../shards/byte-source';
export type { BlockRun, Damage, DamageKind } from '../shards/damage';
export type { Margin } from '../shards/margin';
export type { Health } from '../shards/report';
export { directoryDisk } from './directory-disk';
export type { Disk, DiskEntry, DiskFile } from './disk';
export { createStore } from './store';
export type * from './types';
