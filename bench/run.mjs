// npm run bench [-- SUITE ...] [--write]
// --write also puts the tables and charts into the docs, between the markers of a suite or a summary.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { createCodec, kernels } from 'shardwright';
import { loadCLoops } from './c-loops.mjs';
import { barChart } from './chart.mjs';
import {
  codes,
  overview,
  packets,
  rotary,
  sectorCodes,
  z17Encode,
  z17Rebuild,
} from './suites/codes.mjs';
import { command, manySets, memory } from './suites/command.mjs';
import { correct } from './suites/correct.mjs';
import { flexibleReads } from './suites/flexible-reads.mjs';
import { avx2, isal, parityUse } from './suites/isal.mjs';
import { everyShape, lastRelease } from './suites/last-release.mjs';
import { npmPeers } from './suites/npm-peers.mjs';
import { clayPackage, clayPlanning, repairCodes } from './suites/repair-codes.mjs';
import { asynchronous, defaults, scaling } from './suites/scaling.mjs';
import { fetches, headline, newShards, shards } from './suites/shards.mjs';
import { store } from './suites/store.mjs';
import { manyStreams, streams } from './suites/streams.mjs';
import { wasm } from './suites/wasm.mjs';
import { firedancer, leopard } from './suites/wide.mjs';
import { isMissed, tableLines } from './tables.mjs';

const SUITES = {
  shards,
  'new-shards': newShards,
  fetches,
  streams,
  'many-streams': manyStreams,
  store,
  avx2,
  isal,
  'parity-use': parityUse,
  firedancer,
  leopard,
  'repair-codes': repairCodes,
  'clay-planning': clayPlanning,
  'clay-package': clayPackage,
  correct,
  wasm,
  'npm-peers': npmPeers,
  codes,
  'sector-codes': sectorCodes,
  overview,
  rotary,
  'z17-encode': z17Encode,
  'z17-rebuild': z17Rebuild,
  packets,
  scaling,
  asynchronous,
  command,
  'many-sets': manySets,
  memory,
  'flexible-reads': flexibleReads,
  defaults,
  'last-release': lastRelease,
  'every-shape': everyShape,
};

/** The tables of performance.md: the suites that each draws on, and the rows that it takes from them. */
const SUMMARIES = {
  'on-avx2': { avx2: /./, firedancer: /./, 'sector-codes': /./ },
  'on-gfni': {
    isal: /^Reed-Solomon 10\+4 .*64 KiB|^RAID-6 .*1 MiB/,
    leopard: /1000\+200, 64 KiB/,
    'repair-codes': /./,
  },
  objects: {
    shards: /10\+4/,
    'new-shards': /10\+4, 48 MB/,
    streams: /10\+4, 48 MB/,
    command: /against cp$/,
    store: /^(put|get) (1 KiB|2 MB)/,
  },
  packages: {
    'npm-peers': /^(compat.*|the fallback), 1 MiB/,
    'clay-package': /erasureCode/,
    leopard: /^wasm128.*encode/,
  },
};

const CHARTS = {
  rotary: (rows) =>
    barChart(
      'Rebuilding two data disks, GB/s of data',
      rows.map(({ label, values }) => ({
        label,
        values: Object.fromEntries(
          ['Rotary', 'EVENODD', 'Reed-Solomon'].map((name) => [name, values[`${name} rebuild`]]),
        ),
      })),
    ),
};

const docs = new URL('../docs/', import.meta.url);

function writeSection(name, lines) {
  const markers = new RegExp(`(<!-- bench ${name} -->\n)[^]*?(<!-- end -->)`);
  for (const page of ['performance.md', 'papers.md', 'choosing.md', '../README.md'].map(
    (file) => new URL(file, docs),
  )) {
    writeFileSync(
      page,
      readFileSync(page, 'utf8').replace(
        markers,
        (_, start, end) => `${start}${lines.join('\n')}\n${end}`,
      ),
    );
  }
}

function writeTable(name, rows) {
  const columns = ({ ceiling: _, ...row }) => row;
  const table = rows.map(columns);
  writeSection(
    name,
    table.flatMap((row) => tableLines(row, table[0], false)),
  );
}

const { values, positionals } = parseArgs({
  options: { write: { type: 'boolean' } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !(name in SUITES));
if (unknown)
  throw new Error(`there is no suite ${unknown}; choose from ${Object.keys(SUITES).join(', ')}`);

createCodec({ code: 'raid5', data: 2 }, { engine: 'native' }); // Throws rather than time the fallback.
const machine = `${cpus().length} cores of ${cpus()[0].model.trim()} with ${kernels().at(-1).instructionSet}, Node ${process.versions.node}, ${loadCLoops().isal ?? 'no ISA-L'}.`;
console.log(machine);
if (values.write) writeSection('machine', [machine]);

let missed = 0;
const results = {};
for (const [name, suite] of Object.entries(SUITES)) {
  if (positionals.length > 0 && !positionals.includes(name)) continue;
  console.log(`\n## ${name}\n`);
  const rows = [];
  for await (const row of suite()) {
    rows.push(row);
    console.log(tableLines(row, rows[0]).join('\n'));
  }
  missed += rows.filter(isMissed).length;
  if (!values.write || rows.length === 0) continue;
  results[name] = rows;
  writeTable(name, rows);
  mkdirSync(new URL('charts/', docs), { recursive: true });
  if (CHARTS[name]) writeFileSync(new URL(`charts/${name}.svg`, docs), CHARTS[name](rows));
}
for (const [name, patterns] of Object.entries(SUMMARIES)) {
  if (!Object.keys(patterns).every((suite) => results[suite])) continue;
  const rowsOf = ([suite, pattern]) =>
    results[suite].filter(({ work, against }) => pattern.test(`${work} against ${against}`));
  writeTable(name, Object.entries(patterns).flatMap(rowsOf));
}
if (results.shards && results['new-shards'])
  writeTable('headline', headline([...results['new-shards'], ...results.shards]));
console.log(`\n${missed} target${missed === 1 ? '' : 's'} missed.`);
