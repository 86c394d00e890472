// shardwright/files: what the command does, as functions.
export type { ByteSink, ByteSource } from '../../io/caller-streams';
export type { SetOptions } from '../format/shard-set';
export type { SetSummary } from '../format/summary';
export type { BlockRun, Damage, DamageKind, Interval } from '../health/damage';
export type { Margin } from '../health/margin';
export type { Health, SetReport } from '../health/report';
export type {
  DecodedFile,
  DecodeFileOptions,
  DecodeFilesOptions,
  DecodeResult,
} from './decode-file';
export { decodeFile, decodeFiles } from './decode-file';
export type { Selection } from './discover';
export type { EachSetOptions, FileSetReport, SetFailure, ShardFile, Survey } from './each-set';
export type {
  EncodeFileOptions,
  EncodeFilesOptions,
  EncodeResult,
  SourceFailure,
} from './encode-file';
export { encodeFile, encodeFiles } from './encode-file';
export type { JobOptions, Paths } from './job';
export type { Ignored } from './probe';
export type { RepairFilesOptions, RepairResult } from './repair-files';
export { repairFiles } from './repair-files';
export type { VerifyFilesOptions } from './verify-files';
export { verifyFiles } from './verify-files';
export type { LostRange } from './write-content';
