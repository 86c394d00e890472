// `split` and `join`: content into the data blocks of one stripe and back, each in one pass.
import { roundUp } from '../algebra/integers';
import { checkInteger, checkKeys, checkReadable } from '../checks';
import { ranksOf } from '../codes/code';
import {
  type BatchJob,
  type Framing,
  kindOfGiven,
  type Sources,
  type Targets,
} from '../engine/batch';
import { allocateBlocks, uninitialisedBytes } from '../engine/memory';
import { NO_BYTES } from '../support/bytes';
import type { Geometry } from './geometry';
import { checkOutput, checkOutputs } from './into';
import type { Programs } from './programs';
import type { Codec, JoinOptions, SparseBlocks, SplitOptions } from './types';

const FAULT = 'ERR_INVALID_BLOCKS';

export class ContentCodec {
  #knownFraming: Framing | undefined;

  constructor(
    private readonly codec: Codec,
    private readonly geometry: Geometry,
    private readonly programs: Programs,
  ) {}

  split(given: unknown, options: SplitOptions): Uint8Array[] {
    const { codec, geometry } = this;
    const { into } = checkKeys(options, 'options', ['into']);
    const bytes = checkReadable(given, 'bytes', FAULT);
    const { length } = bytes;
    const size = roundUp(Math.ceil(length / codec.dataBlocks.length), codec.blockMultiple);
    const blocks =
      into === undefined
        ? allocateBlocks(geometry.blockCount, size)
        : checkOutputs(into, geometry.blockCount, size, [bytes], FAULT);
    if (size === 0) return blocks;

    const kind = into === undefined ? 'new' : kindOfGiven(size * blocks.length);
    this.programs
      .encoder()
      .runBatch(
        this.#job(
          size,
          length,
          { content: bytes, offset: 0, shards: [], shardOf: [], offsetOf: [] },
          { kind, offset: 0, content: undefined, shards: blocks },
        ),
      );
    return blocks;
  }

  join(given: Readonly<SparseBlocks>, length: number, options: JoinOptions): Uint8Array {
    const { codec, geometry } = this;
    const { into } = checkKeys(options, 'options', ['into']);
    const { blocks, length: size } = geometry.sparse(given);
    const present = blocks.filter((block) => !!block);
    // With no block left there is no size to check the length against, and nothing to rebuild from.
    if (present.length === 0) codec.reconstruct([...blocks]);
    checkInteger(length, 'length', 0, size * codec.dataBlocks.length, FAULT);
    const bytes =
      into === undefined ? uninitialisedBytes(length) : checkOutput(into, length, present, FAULT);
    if (length === 0) return bytes;

    const { dataRanks } = this.#framing;
    const lost = [...blocks.keys()].filter((block) => !blocks[block]);
    const wanted = lost.filter(
      (block) => dataRanks[block] >= 0 && dataRanks[block] * size < length,
    );
    const shardOf = new Array<number>(blocks.length);
    for (let [block, next] = [0, 0]; block < blocks.length; block++)
      shardOf[block] = blocks[block] ? next++ : -1;
    const kind = into === undefined ? 'new' : kindOfGiven(length);
    this.programs.rebuilder(lost, wanted).runBatch(
      this.#job(
        size,
        length,
        {
          content: undefined,
          offset: 0,
          shards: present,
          shardOf,
          offsetOf: shardOf.map(() => 0),
        },
        { kind, offset: 0, content: bytes, shards: undefined },
      ),
    );
    return bytes;
  }

  /** To the engine, each block is a shard of one slot that has no checksum. */
  #job(blockSize: number, contentBytes: number, sources: Sources, targets: Targets): BatchJob {
    return {
      framing: this.#framing,
      id: [0, 0, 0, 0],
      shape: { blockSize, slotBytes: blockSize, contentBytes },
      first: 0,
      stripes: 1,
      sources,
      targets,
      contentSum: undefined,
      closesAt: undefined,
    };
  }

  get #framing(): Framing {
    const { blockCount, packetSize } = this.geometry;
    this.#knownFraming ??= {
      code: { disks: blockCount, packetSize },
      dataRanks: ranksOf(this.codec.dataBlocks, blockCount),
      descriptor: NO_BYTES,
      descriptorBytes: 0,
      trailerCopies: 0,
      trailerOffset: () => 0,
    };
    return this.#knownFraming;
  }
}
