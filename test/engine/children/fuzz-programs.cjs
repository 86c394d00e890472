// Damages real programs. The addon must refuse each, or run it within the blocks that it is given.
const { codeFor } = require('../../../dist/codes');
const { requireAddon } = require('../../../dist/engine/loader');
const { toWire } = require('../../../dist/engine/wire');
const { Planner } = require('../../../dist/planner/planner');
const { planVerify } = require('../../../dist/planner/verify');

const addon = requireAddon();
const kernels = addon.kernels().filter(({ runs }) => runs);
const [LENGTH, PACKET_SIZE, GUARD, BLOCKS] = [280, 70, 64, 8];
const VALUES = [0, 1, 2, 3, 4, 5, 6, 7, 255, 256, 0x11d, 0x1ffff, 2 ** 16, 2 ** 31, -2, -1];
const programs = [
  { code: 'raid6', data: 3 },
  { code: 'cyclic', data: 3 },
  { code: 'reed-solomon', data: 3, parity: 2 },
  { code: 'leopard', data: 5, parity: 3, bits: 8 },
  { code: 'leopard', data: 4, parity: 4, words: 'little-endian' },
  { code: 'rotary', data: 3, packetSize: PACKET_SIZE },
  { code: 'sd', disks: 3, rows: 2, parityDisks: 1, paritySectors: 1, ring: 'gf65536' },
].flatMap((spec) => {
  const planner = new Planner(codeFor(spec));
  return [[0, 2], planner.code.parityBlocks].flatMap((lost) => {
    const rebuild = planner.rebuild(lost, lost);
    return [toWire(rebuild), toWire(planVerify(rebuild))];
  });
});

let seed = 1;
function below(limit) {
  seed = (seed * 48271) % 2147483647;
  return seed % limit;
}

const memory = Buffer.alloc(GUARD + BLOCKS * (LENGTH + GUARD), 0x5a);
const starts = Array.from({ length: BLOCKS }, (_, block) => GUARD + block * (LENGTH + GUARD));
const blocks = starts.map((start) => memory.subarray(start, start + LENGTH));
const outcomes = {};

for (let run = 0; run < 20_000; run++) {
  const whole = programs[run % programs.length];
  const words = whole.slice(0, below(8) === 0 ? below(whole.length) : undefined);
  for (let edits = below(3); edits >= 0; edits--) {
    words[below(whole.length)] = VALUES[below(VALUES.length)];
  }
  const { id } = kernels[below(kernels.length)];
  let [handle, outcome] = [-1, 'ran'];
  try {
    handle = addon.compile(words, { syndrome: id, dot: id, xor: id });
    addon.runList(handle, 2 + below(2), LENGTH, PACKET_SIZE, blocks);
  } catch (error) {
    outcome = error.code ?? String(error);
  }
  if (handle >= 0) addon.release(handle);
  outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
}

for (const block of blocks) block.fill(0x5a);
console.log(JSON.stringify({ outcomes, guardsIntact: memory.every((byte) => byte === 0x5a) }));
