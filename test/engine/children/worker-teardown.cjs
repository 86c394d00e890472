// Terminates workers that are in the middle of native calls.
const { once } = require('node:events');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { createCodec } = require('../../../dist');

const SPEC = { code: 'raid6', data: 4 };

async function work(run) {
  const codec = createCodec(SPEC, { engine: 'native', kernel: 'int64x1', threads: 1 + (run % 2) });
  const blocks = codec.allocate(2 ** 19);
  const isAsync = run % 4 < 2;
  const call = () => (isAsync ? codec.encodeAsync(blocks) : codec.encode(blocks));
  const first = call();
  parentPort.postMessage('busy');
  await first;
  for (;;) await call();
}

async function main() {
  let terminated = 0;
  // Two at a time, so that one is torn down while the other is using the addon.
  const startAndTerminate = async (first) => {
    for (let run = first; run < first + 100; run++) {
      const worker = new Worker(__filename, { workerData: run });
      await once(worker, 'message');
      // A worker that had already ended by itself would not give 1.
      if ((await worker.terminate()) === 1) terminated++;
    }
  };
  await Promise.all([0, 100].map(startAndTerminate));
  const codec = createCodec(SPEC, { engine: 'native', threads: 2 });
  const stillWorks = await codec.verifyAsync(codec.split(Buffer.alloc(2 ** 20, 'bytes')));
  console.log(JSON.stringify({ terminated, stillWorks }));
}

if (isMainThread) main();
else work(workerData);
