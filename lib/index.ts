// `shardwright`: the codec on bare blocks, its kernels and its errors.
export { createCodec } from './codec/codec';
export type {
  KernelInfo,
  KernelSpeed,
  KernelsOptions,
  KernelTable,
  MethodSpeed,
  RebuildCase,
  RebuildSpeed,
  SelectOptions,
} from './codec/race';
export { kernels, selectKernels } from './codec/race';
export type * from './codec/types';
export type * from './codes/spec';
export type { CodecOptions } from './engine/choose';
export type { KernelChoices, SizeClass, StepClass } from './engine/selection';
export type { ErrorCode } from './errors';
export { ShardwrightError } from './errors';
