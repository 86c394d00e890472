// Our public API from JavaScript, against ISA-L from a C loop, on the same buffers.
import { closeSync, mkdtempSync, openSync, rmSync, writevSync } from 'node:fs';
import { join } from 'node:path';
import { createCodec, kernels } from 'shardwright';
import { loadCLoops } from '../c-loops.mjs';
import {
  AVX2,
  checkOutputs,
  codecWork,
  comparison,
  encodedStripe,
  hasKernel,
  KIB,
  MIB,
  memoryFileSystem,
  repeat,
  sizeName,
  speedsOf,
} from '../measure.mjs';

const SIZES = [64 * KIB, MIB, 32 * MIB];
const hasGfni = kernels().some(({ name }) => name.includes('gfni'));

/** The coefficients that give `outputs` from `inputs`, read off by rebuilding unit vectors. */
export function matrixFor(spec, inputs, outputs) {
  const codec = createCodec(spec, { engine: 'fallback' });
  const blocks = new Array(codec.disks).fill(null);
  inputs.forEach((block, column) => {
    blocks[block] = Uint8Array.from(inputs, (_, at) => Number(at === column));
  });
  codec.reconstruct(blocks, { wanted: outputs });
  return Buffer.concat(outputs.map((block) => blocks[block]));
}

export async function isalDot(spec, blocks, outputs, encoder = 'ec_encode_data') {
  const { loops } = loadCLoops();
  const inputs = [...blocks.keys()].filter((block) => !outputs.includes(block));
  const matrix = matrixFor(spec, inputs, outputs);
  const ordered = [...inputs, ...outputs].map((block) => blocks[block]);
  // From 2.31 on, ec_init_tables may build GFNI's tables, which the older functions cannot use.
  const isGeneric = encoder === 'ec_encode_data' || !loops.has('ec_init_tables_base');
  const tables = isGeneric ? 'ec_init_tables' : 'ec_init_tables_base';
  const run = (count) => loops.encode(count, ordered, inputs.length, matrix, tables, encoder);
  await checkOutputs(ordered.slice(inputs.length), run);
  return { run, bytes: inputs.length * blocks[0].length };
}

async function isalRaid6(blocks, generator) {
  const data = blocks.length - 2;
  const run = (count) => loadCLoops().loops.pqGen(count, blocks, data, generator);
  await checkOutputs(blocks.slice(data), run);
  return { run, bytes: data * blocks[0].length };
}

function onlyReading(blocks, inputs) {
  const run = (count) => loadCLoops().loops.readOnly(count, blocks, inputs);
  return { run, bytes: inputs * blocks[0].length };
}

const reedSolomon = (data, parity) => ({ code: 'reed-solomon', data, parity });

async function* reedSolomonRows() {
  for (const [data, parity, target] of [
    [10, 4, 1.4],
    [12, 4, 1.4],
    [17, 3, 1.4],
    [4, 2, 1.1],
    [6, 3, 1.1],
  ]) {
    const codec = createCodec(reedSolomon(data, parity));
    const lost = codec.dataBlocks.slice(0, parity);
    for (const size of [...(data === 10 ? [4 * KIB] : []), ...SIZES]) {
      const blocks = encodedStripe(codec, size);
      for (const pattern of size > 4 * KIB ? [undefined, lost] : [undefined]) {
        const [ours, theirs, ceiling] = await speedsOf([
          await codecWork(codec, blocks, pattern),
          await isalDot(codec.spec, blocks, pattern ?? codec.parityBlocks),
          onlyReading(blocks, data),
        ]);
        const work = `Reed-Solomon ${data}+${parity} ${pattern ? 'rebuild' : 'encode'}, ${sizeName(size)}`;
        const atLeast = !hasGfni || size < 64 * KIB ? 1 : size === 64 * KIB ? target : 1.1;
        yield comparison(work, ours, theirs, {
          against: 'ec_encode_data',
          atLeast,
          ceiling,
        });
      }
    }
  }
}

async function* raid6Rows() {
  const raid6 = createCodec({ code: 'raid6', data: 8 });
  for (const [name, codec] of [
    ['RAID-6', raid6],
    ['Z17', createCodec({ code: 'cyclic', data: 8 })],
  ]) {
    for (const size of SIZES) {
      // ISA-L has no Z17, so each side is checked on its own parity, in the same buffers.
      const blocks = encodedStripe(raid6, size);
      const pqGen = await isalRaid6(blocks, 'pq_gen');
      const twoRows = await isalDot(raid6.spec, blocks, [2, 5]);
      codec.encode(blocks);
      const [encode, rebuild] = [
        await codecWork(codec, blocks),
        await codecWork(codec, blocks, [2, 5]),
      ];

      const [ours, theirs, ceiling] = await speedsOf([encode, pqGen, onlyReading(blocks, 8)]);
      const atLeast = size < MIB ? 0.95 : size > MIB && hasGfni ? 1.1 : 1;
      yield comparison(`${name} 8+2 encode, ${sizeName(size)}`, ours, theirs, {
        against: 'pq_gen',
        atLeast,
        ceiling,
      });
      const speeds = await speedsOf([rebuild, twoRows]);
      yield comparison(`${name} 8+2 rebuild, ${sizeName(size)}`, ...speeds, {
        against: 'ec_encode_data',
        atLeast: 1,
        ceiling,
      });
    }
  }
}

async function* ssse3Rows() {
  if (!hasKernel('ssse3x2')) return;
  const codec = createCodec(reedSolomon(10, 4), { kernel: 'ssse3x2' });
  for (const size of [64 * KIB, MIB]) {
    const blocks = encodedStripe(codec, size);
    const speeds = await speedsOf([
      await codecWork(codec, blocks),
      await isalDot(codec.spec, blocks, codec.parityBlocks, 'ec_encode_data_sse'),
    ]);
    yield comparison(`SSSE3, 10+4 encode, ${sizeName(size)}`, ...speeds, {
      against: 'ec_encode_data_sse',
      atLeast: 1,
    });
  }
}

/** Both sides held to AVX2 without GFNI. */
export async function* avx2() {
  if (!loadCLoops().isal || !hasKernel(AVX2)) return;
  const against = 'ec_encode_data_avx2';
  for (const [data, parity, atLeast, lost] of [
    [4, 2, 1.4],
    [6, 3, 1.4],
    [8, 4, 1.4],
    [10, 4, 2],
    [12, 4, 1.9],
    [17, 3, 1],
    [10, 4, 1, [0, 3, 5, 9]],
  ]) {
    const codec = createCodec(reedSolomon(data, parity), { kernel: AVX2 });
    const blocks = encodedStripe(codec, 64 * KIB);
    const speeds = await speedsOf([
      await codecWork(codec, blocks, lost),
      await isalDot(codec.spec, blocks, lost ?? codec.parityBlocks, against),
    ]);
    const work = `Reed-Solomon ${data}+${parity} ${lost ? 'rebuild' : 'encode'}, 64 KiB`;
    yield comparison(work, ...speeds, { against, atLeast });
  }
  // One race on the same buffers, with each contender checked on its own parity.
  const blocks = encodedStripe(createCodec({ code: 'raid6', data: 8 }), MIB);
  const works = [await isalRaid6(blocks, 'pq_gen_avx2')];
  for (const code of ['raid6', 'cyclic']) {
    const codec = createCodec({ code, data: 8 }, { kernel: AVX2 });
    codec.encode(blocks);
    works.push(await codecWork(codec, blocks));
  }
  const [theirs, ...ours] = await speedsOf(works);
  for (const [at, name] of ['RAID-6', 'Z17'].entries()) {
    const details = { against: 'pq_gen_avx2', atLeast: 1 };
    yield comparison(`${name} 8+2 encode, 1 MiB`, ours[at], theirs, details);
  }
}

async function* sectorDiskRows() {
  const sd = createCodec({ code: 'sd', disks: 12, rows: 8, parityDisks: 2, paritySectors: 2 });
  const plain = createCodec(reedSolomon(10, 4));
  const ours = await codecWork(sd, encodedStripe(sd, 64 * KIB));
  const asMuch = encodedStripe(plain, 64 * Math.round(ours.bytes / 10 / 64));
  const speeds = await speedsOf([ours, await isalDot(plain.spec, asMuch, plain.parityBlocks)]);
  yield comparison('SD 12 disks, 8 rows, m=2, s=2 encode, 64 KiB', ...speeds, {
    against: 'ec_encode_data 10+4',
    atLeast: 1,
  });
}

/** Parity is always used next, so these rows decide whether it bypasses the cache. */
export async function* parityUse() {
  if (!loadCLoops().isal) return;
  const folder = mkdtempSync(join(memoryFileSystem(), 'shardwright-bench-'));
  const file = openSync(join(folder, 'parity'), 'w');
  const uses = {
    'read the parity': (parity) => loadCLoops().loops.readOnly(1, parity, parity.length),
    'write the parity to a file': (parity) => writevSync(file, parity, 0),
  };
  try {
    for (const codec of [reedSolomon(10, 4), reedSolomon(4, 2)].map((spec) => createCodec(spec))) {
      const blocks = encodedStripe(codec, MIB);
      const parity = blocks.slice(codec.spec.data);
      const encoders = [
        await codecWork(codec, blocks),
        await isalDot(codec.spec, blocks, codec.parityBlocks),
      ];
      for (const [name, use] of Object.entries(uses)) {
        const works = encoders.map(({ run, bytes }) => ({
          run: repeat(() => [run(1), use(parity)]),
          bytes,
        }));
        const work = `${codec.spec.data}+${codec.spec.parity}, 1 MiB: encode, then ${name}`;
        yield comparison(work, ...(await speedsOf(works)), {
          against: 'ec_encode_data',
          atLeast: 1,
        });
      }
    }
  } finally {
    closeSync(file);
    rmSync(folder, { recursive: true });
  }
}

export async function* isal() {
  if (!loadCLoops().isal) {
    console.log('Skipped: install libisal-dev, or name a library in ISAL_LIB.');
    return;
  }
  yield* reedSolomonRows();
  yield* raid6Rows();
  yield* ssse3Rows();
  yield* sectorDiskRows();
}
