// Runs every kernel on answers that were worked out beforehand, and prints what it got wrong.
const { createHash } = require('node:crypto');
const { readFileSync } = require('node:fs');
const { deserialize } = require('node:v8');
const { createCodec, kernels } = require('shardwright');
const addon = require('./addon.cjs');

const { stripes, vectors, message, checksums } = deserialize(readFileSync(process.argv[2]));
const wrong = [];
let checks = 0;

function check(isRight, ...what) {
  checks++;
  if (!isRight && wrong.length < 10) wrong.push(JSON.stringify(what));
}

/** Copies at odd addresses, with junk in those to be computed. */
function withJunk(blocks, junk) {
  return blocks.map((block, index) => {
    const copy = new Uint8Array(block.length + index).subarray(index);
    copy.set(block);
    return junk.includes(index) ? copy.fill(0xa5) : copy;
  });
}

function checkStripes(kernel) {
  for (const { spec, samples, losses } of stripes) {
    const codec = createCodec(spec, { kernel, threads: 2 });
    for (const expected of samples) {
      const matches = (blocks) => blocks.every((block, at) => !Buffer.compare(block, expected[at]));
      const encoded = withJunk(expected, codec.parityBlocks);
      codec.encode(encoded);
      check(matches(encoded) && codec.verify(encoded), kernel, spec, expected[0].length);
      for (const lost of losses) {
        const blocks = withJunk(expected, lost);
        codec.reconstruct(blocks, { lost });
        check(matches(blocks), kernel, spec, expected[0].length, lost);
      }
    }
  }
}

function checkVectors(kernel) {
  for (const { spec, data, digests } of vectors) {
    const parity = digests.map(() => new Uint8Array(data[0].length).fill(0xa5));
    createCodec(spec, { kernel }).encode([...data, ...parity]);
    const ours = parity.map((block) => createHash('sha256').update(block).digest('hex'));
    check(ours.join() === digests.join(), kernel, spec, data[0].length);
  }
}

async function checkChecksums(name, kernel) {
  for (const [bits, expected] of checksums) {
    const sums = new BigUint64Array(expected.length);
    const ranges = Uint32Array.from(expected.flatMap((_, length) => [0, length, 2 * length]));
    await addon.startDigest(kernel, bits, message, ranges, new Uint32Array(sums.buffer));
    check(sums.join() === expected.join(), name, bits);
  }
}

async function main() {
  const names = kernels().map(({ name }) => name);
  for (const kernel of names) {
    checkStripes(kernel);
    checkVectors(kernel);
  }
  await Promise.all(addon.checksumKernels.map(checkChecksums));
  console.log(JSON.stringify({ kernels: names, checksums: addon.checksumKernels, checks, wrong }));
}

main();
