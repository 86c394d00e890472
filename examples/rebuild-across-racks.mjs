// Rebuilds a lost block from three racks, each a worker thread. A rack adds up its own blocks, and
// sends one block's worth in place of them all.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { serialize } from 'node:v8';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { createCodec } from 'shardwright';

const codec = createCodec({ code: 'reed-solomon', data: 10, parity: 4 });
const [BLOCK_SIZE, LOST, RACKS] = [1_000_000, 4, 3];
const rebuilder = codec.progressiveRebuild(BLOCK_SIZE, [LOST]);

if (isMainThread) {
  const stripe = codec.split(randomBytes(10 * BLOCK_SIZE));
  const racks = Array.from({ length: RACKS }, (_, rack) => {
    // These stand for what the rack has on its own disks.
    const stored = stripe.map(
      (block, index) => index % RACKS === rack && index !== LOST && block.slice(),
    );
    return once(new Worker(new URL(import.meta.url), { workerData: stored }), 'message');
  });

  let crossed = 0;
  for (const [partial] of await Promise.all(racks)) {
    crossed += serialize(partial).length;
    rebuilder.merge(partial);
  }
  const [rebuilt] = rebuilder.finish();
  console.log(`the block is right: ${Buffer.compare(rebuilt, stripe[LOST]) === 0}`);
  console.log(`${crossed} bytes crossed, in place of ${rebuilder.reads.length * BLOCK_SIZE}`);
} else {
  for (const index of rebuilder.reads)
    if (workerData[index]) rebuilder.add(index, workerData[index]);
  parentPort.postMessage(rebuilder.partial());
}
