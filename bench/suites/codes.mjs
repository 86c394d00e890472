// The papers' codes against our own plainer ones, and the papers' own comparisons.
import { createCodec, kernels } from 'shardwright';
import {
  AVX2,
  codecWork,
  comparison,
  encodedStripe,
  hasKernel,
  KIB,
  speedsOf,
} from '../measure.mjs';

const BLOCK = 64 * KIB;
const RS = { code: 'reed-solomon', data: 10, parity: 4 };
const SD = { code: 'sd', disks: 12, rows: 8, parityDisks: 2, paritySectors: 2 };
const TIERS = [
  { disks: 4, rows: 3 },
  { disks: 3, rows: 4 },
];
export const FLEXIBLE = { code: 'flexible-pmds', disks: 5, paritySectors: 2, tiers: TIERS };

function workOn(spec, { size = BLOCK, lostDisks, kernel } = {}) {
  const codec = createCodec(spec, { kernel });
  const blocks = encodedStripe(codec, size);
  const lost =
    lostDisks && [...blocks.keys()].filter((block) => lostDisks.includes(block % codec.disks));
  return codecWork(codec, blocks, lost);
}

export async function* codes() {
  const row = async (work, ours, theirs, against, atLeast) =>
    comparison(work, ...(await speedsOf([ours, theirs])), { against, atLeast });
  const asMuchAs = ({ bytes }, spec, lostDisks) =>
    workOn(spec, { size: 64 * Math.round(bytes / spec.data / 64), lostDisks });

  const sd = await workOn(SD);
  yield row(
    'SD 12 disks, 8 rows, m=2, s=2 encode',
    sd,
    await asMuchAs(sd, RS),
    'Reed-Solomon 10+4, as much data',
    0.6,
  );
  const deadDisk = await workOn({ ...SD, parityDisks: 1 }, { lostDisks: [3] });
  yield row(
    'SD 12 disks, 8 rows, m=1: one dead disk',
    deadDisk,
    await asMuchAs(deadDisk, { code: 'raid5', data: 11 }, [3]),
    'raid5 rebuild, as much data',
    0.8,
  );
  for (const [name, lostDisks] of [['encode'], ['rebuild', [2, 5]]]) {
    const [rotary, raid6] = await Promise.all(
      ['rotary', 'raid6'].map((code) => workOn({ code, data: 10 }, { lostDisks })),
    );
    yield row(`Rotary 10+2 ${name}`, rotary, raid6, 'raid6', 0.5);
  }
  for (const [construction, atLeast] of [
    ['linearized', 1 / 10],
    ['gabidulin', 1 / 40],
  ]) {
    yield row(
      `Flexible, Table I, ${construction} encode`,
      await workOn({ ...FLEXIBLE, construction }),
      await workOn(RS),
      'Reed-Solomon 10+4',
      atLeast,
    );
  }
}

/** Held to AVX2, where a product costs the most. */
export async function* sectorCodes() {
  if (!hasKernel(AVX2)) return;
  const options = { size: 16 * KIB, kernel: AVX2 };
  for (const [code, parityDisks, atLeast] of [
    ['sd', 1, 0.5],
    ['pmds', 1, 0.5],
    ['sd', 2, 0.3],
  ]) {
    const speeds = await speedsOf([
      await workOn({ code, disks: 9, rows: 4, parityDisks, paritySectors: 2 }, options),
      await workOn({ code: 'raid6', data: 7 }, options),
    ]);
    yield comparison(`${code} (${parityDisks};2), 9 disks of 4 rows, 16 KiB`, ...speeds, {
      against: 'our RAID-6 on 9 disks',
      atLeast,
    });
  }
}

/** A row of speeds in GB/s, one for each of the named pieces of work. */
async function speedRow(label, works) {
  const speeds = await speedsOf(await Promise.all(Object.values(works)), 7);
  return {
    label,
    values: Object.fromEntries(Object.keys(works).map((name, at) => [name, speeds[at]])),
  };
}

/** Figure 5 of the Rotary paper. */
export async function* rotary() {
  for (const data of [6, 10, 12, 16, 18, 22, 28, 31]) {
    const specs = {
      Rotary: { code: 'rotary', data },
      EVENODD: { code: 'evenodd', data },
      'Reed-Solomon': { ...RS, data, parity: 2 },
    };
    const works = Object.entries(specs).flatMap(([name, spec]) => [
      [`${name} encode`, workOn(spec)],
      [`${name} rebuild`, workOn(spec, { lostDisks: [2, 5] })],
    ]);
    yield speedRow(`${data} data disks`, Object.fromEntries(works));
  }
}

const PAIR = { 'RAID-6': { code: 'raid6', data: 8 }, Z17: { code: 'cyclic', data: 8 } };
const forPair = (options) =>
  Object.fromEntries(Object.entries(PAIR).map(([name, spec]) => [name, workOn(spec, options)]));

/** The Z17 paper's first table: encoding, kernel by kernel. */
export async function* z17Encode() {
  for (const { name } of kernels().filter(({ instructionSet }) => instructionSet !== 'ssse3')) {
    yield speedRow(name, forPair({ kernel: name }));
  }
}

/** Its second: the three kinds of rebuild, on the paper's sse2x2 and on newer kernels. */
export async function* z17Rebuild() {
  const names = kernels().map(({ name }) => name);
  for (const kernel of new Set([
    ...names.filter((name) => /^(sse2|avx2)x2$/.test(name)),
    names.at(-1),
  ])) {
    for (const [name, lostDisks] of [
      ['data+data', [2, 5]],
      ['data+P', [2, 8]],
      ['P+Q', [8, 9]],
    ]) {
      yield speedRow(`${kernel}, ${name}`, forPair({ kernel, lostDisks }));
    }
  }
}

/** The codes that docs/choosing.md compares. */
export async function* overview() {
  const specs = {
    'raid5 11+1': { code: 'raid5', data: 11 },
    'raid6 10+2': { code: 'raid6', data: 10 },
    'cyclic 10+2': { code: 'cyclic', data: 10 },
    'rotary 10+2': { code: 'rotary', data: 10 },
    'reed-solomon 9+3': { ...RS, data: 9, parity: 3 },
    'reed-solomon 8+4': { ...RS, data: 8 },
    'sd 12x8, m=1, s=2': { ...SD, parityDisks: 1 },
    'sd 12x8, m=2, s=2': SD,
    'pmds 12x8, m=1, s=2': { ...SD, code: 'pmds', parityDisks: 1 },
    'flexible-pmds 10x8 or 8x10, s=2': {
      ...FLEXIBLE,
      disks: 12,
      tiers: [
        { disks: 10, rows: 8 },
        { disks: 8, rows: 10 },
      ],
    },
  };
  for (const [label, spec] of Object.entries(specs)) {
    const size = (8 * BLOCK) / createCodec(spec).rows;
    yield speedRow(label, {
      encode: workOn(spec, { size }),
      'rebuild one disk': workOn(spec, { size, lostDisks: [3] }),
    });
  }
}

/** How the default packet sizes were chosen. */
export async function* packets() {
  const specs = {
    'rotary 4+2 (4 packets)': { code: 'rotary', data: 4 },
    'rotary 10+2 (10)': { code: 'rotary', data: 10 },
    'evenodd 17+2 (16)': { code: 'evenodd', data: 17 },
    'rotary 30+2 (30)': { code: 'rotary', data: 30 },
    'cyclic 20+2, order 257 (256)': { code: 'cyclic', order: 257, data: 20 },
    'flexible, linearized (4)': FLEXIBLE,
    'flexible, gabidulin (15)': { ...FLEXIBLE, construction: 'gabidulin' },
  };
  for (const [label, spec] of Object.entries(specs)) {
    const works = [64, 128, 256, 512, 768, 1024, 1280, 2048].map((packetSize) => [
      `${packetSize} B`,
      workOn({ ...spec, packetSize }),
    ]);
    yield speedRow(label, Object.fromEntries(works));
  }
}
