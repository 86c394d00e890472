// A batch as the doubles that native/executor/shard_batch.cc reads, and leaves its findings in.
//
//   results      the content's CRC-64 as 64 bits, before and after; how many faults there are
//   stripes      their count, the first's number, block, slot and content bytes, packet size, disks
//   buffers      the content's use (none, given, wanted), its offset, 1 if it is summed, the offset
//                in the target shards, the count of source shards
//   id           four words
//   descriptors  trailer copies or else 0, the room of each, the content's length, their offset
//   each block   1 + its rank among the data, 1 + its source shard, its offset there
//   findings     for each stripe, each slot's syndrome and then 1 if it is inconsistent; last, 1 if
//                the descriptors differ
//
// Its buffers are the model descriptor, the content, the source shards and the target shards.
import { type BatchJob, type BatchResult, type Buffers, noFaults } from './batch';

const BLOCKS_AT = 22;

function findingsAt({ framing }: BatchJob): number {
  return BLOCKS_AT + 3 * framing.dataRanks.length;
}

export function buffersOf({ framing, sources, targets }: BatchJob): Buffers {
  const { shards } = sources;
  const written = targets?.shards ?? [];
  const buffers = new Array<Uint8Array | undefined>(2 + shards.length + written.length);
  buffers[0] = framing.descriptor;
  buffers[1] = sources.content ?? targets?.content;
  for (let at = 0; at < shards.length; at++) buffers[2 + at] = shards[at];
  for (let at = 0; at < written.length; at++) buffers[2 + shards.length + at] = written[at];
  return buffers;
}

/** The numbers of one job at a time. */
export class BatchWire {
  #numbers = new Float64Array(0);
  #contentSum = new BigUint64Array(0);

  /** The result may be longer than it needs to be. */
  write(job: BatchJob): Float64Array {
    const { framing, id, shape, sources, targets, closesAt } = job;
    const ranks = framing.dataRanks;
    const count = findingsAt(job) + job.stripes * (ranks.length + 1) + 1;
    if (this.#numbers.length < count) {
      this.#numbers = new Float64Array(count);
      this.#contentSum = new BigUint64Array(this.#numbers.buffer, 0, 1);
    }
    const numbers = this.#numbers;
    this.#contentSum[0] = job.contentSum ?? 0n;
    numbers[2] = job.stripes;
    numbers[3] = job.first;
    numbers[4] = shape.blockSize;
    numbers[5] = shape.slotBytes;
    numbers[6] = shape.contentBytes;
    numbers[7] = framing.code.packetSize ?? 0;
    numbers[8] = framing.code.disks;
    numbers[9] = sources.content ? 1 : targets?.content ? 2 : 0;
    numbers[10] = sources.content ? sources.offset : (targets?.offset ?? 0);
    numbers[11] = job.contentSum === undefined ? 0 : 1;
    numbers[12] = targets?.offset ?? 0;
    numbers[13] = sources.shards.length;
    for (let word = 0; word < 4; word++) numbers[14 + word] = id[word] >>> 0;
    numbers[18] = closesAt === undefined ? 0 : framing.trailerCopies;
    numbers[19] = framing.descriptorBytes;
    numbers[20] = closesAt ?? 0;
    numbers[21] = closesAt === undefined ? 0 : framing.trailerOffset(closesAt, 0);
    const { shardOf, offsetOf } = sources;
    for (let block = 0, at = BLOCKS_AT; block < ranks.length; block++, at += 3) {
      const isRead = block < shardOf.length;
      numbers[at] = ranks[block] + 1;
      numbers[at + 1] = isRead ? shardOf[block] + 1 : 0;
      numbers[at + 2] = isRead ? offsetOf[block] : 0;
    }
    return numbers;
  }

  /** Once the job that was last written has run. */
  read(job: BatchJob): BatchResult {
    const numbers = this.#numbers;
    const contentSum = this.#contentSum[0];
    if (numbers[1] === 0) return { contentSum, faults: undefined };
    const faults = noFaults();
    const blocks = job.framing.dataRanks.length;
    let at = findingsAt(job);
    for (let stripe = 0; stripe < job.stripes; stripe++) {
      for (let block = 0; block < blocks; block++, at++)
        if (numbers[at] !== 0) faults.syndromes.set(stripe * blocks + block, numbers[at]);
      if (numbers[at++] !== 0) faults.inconsistent.push(stripe);
    }
    faults.descriptorsDiffer = numbers[at] !== 0;
    return { contentSum, faults };
  }
}
