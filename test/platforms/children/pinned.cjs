// Gives a buffer away while another thread codes it. Its memory must last until then, and no longer.
const { createShardCoder } = require('shardwright/shards');

const LENGTH = 2 ** 23;

function bytesHeld() {
  // The second collection waits for the first to have freed what it found.
  for (const _ of [1, 2]) globalThis.gc();
  return process.memoryUsage().arrayBuffers;
}

async function main() {
  const coder = createShardCoder({ blockSize: LENGTH / 2 });
  const into = Array.from({ length: 6 }, () => new Uint8Array(coder.shardBytes(LENGTH)));
  await coder.encodeAsync(new Uint8Array(LENGTH), { into });
  await new Promise(setImmediate);
  const before = bytesHeld();
  const call = ((content) => {
    const encoding = coder.encodeAsync(content, { into }).catch(() => {});
    structuredClone(0, { transfer: [content.buffer] });
    return encoding;
  })(new Uint8Array(LENGTH));
  const isHeld = bytesHeld() - before > LENGTH / 2;
  await call;
  await new Promise(setImmediate);
  const isFreed = Math.abs(bytesHeld() - before) < LENGTH / 2 && into.length > 0;
  console.log(`${isHeld ? 'held' : 'dropped'}, and then ${isFreed ? 'freed' : 'leaked'}`);
}

main();
