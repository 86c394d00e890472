// The whole command on a memory file system, against cp and par2, and its peak memory.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { encodeShards } from 'shardwright/shards';
import { comparison, fillWithNoise, MIB, median, memoryFileSystem } from '../measure.mjs';

const COMMAND = fileURLToPath(new URL('../../bin/shardwright.js', import.meta.url));
export const PEAK_MEMORY = fileURLToPath(new URL('../peak-memory.cjs', import.meta.url));
const ROUNDS = 5;

function writeNoise(path, bytes) {
  const [file, chunk] = [openSync(path, 'w'), new Uint8Array(MIB)];
  for (let left = bytes; left > 0; )
    left -= writeSync(file, fillWithNoise(chunk), 0, Math.min(MIB, left));
  closeSync(file);
}

async function* inScratchFolder(rows) {
  const cwd = mkdtempSync(join(memoryFileSystem(), 'shardwright-bench-'));
  const remove = (...names) => {
    for (const name of names) rmSync(join(cwd, name), { recursive: true, force: true });
  };
  const run = (program, ...args) => {
    const start = performance.now();
    const output = execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
    return { seconds: (performance.now() - start) / 1000, output };
  };
  try {
    yield* rows({ cwd, remove, run });
  } finally {
    remove('.');
  }
}

export const command = () =>
  inScratchFolder(function* ({ cwd, remove, run }) {
    writeNoise(join(cwd, 'file'), 1024 * MIB);
    const times = { cp: [], encode: [], decode: [] };
    // A virtual machine may hand idle memory back to its host, and whoever writes to it next then
    // takes up to three times as long. An untimed run first gives each the pages that it just freed.
    const time = (output, ...command) => {
      run(...command);
      remove(output);
      return run(...command).seconds;
    };
    const ours = (line) => [process.execPath, COMMAND, ...line.split(' ')];
    for (let round = 0; round < ROUNDS; round++) {
      times.cp.push(time('copy', 'cp', 'file', 'copy'));
      remove('copy');
      times.encode.push(time('shards', ...ours('encode file -o shards -k 10 -m 4')));
      remove(...[0, 3, 5, 8].map((disk) => `shards/file.00${disk}.shard`));
      times.decode.push(time('copy', ...ours('decode shards -o copy')));
      run('cmp', 'file', 'copy');
      remove('copy', 'shards');
    }
    const [cp, encode, decode] = Object.values(times).map(median);
    yield comparison('encode 1 GiB, 10+4', encode, cp, { unit: 's', against: 'cp', atMost: 2 });
    yield comparison('decode without 4 data shards', decode, cp, {
      unit: 's',
      against: 'cp',
      atMost: 2,
    });
    if (spawnSync('par2', ['-V']).error) return console.log('Skipped: par2 is not installed.');
    const par2 = run('par2', 'create', '-q', '-r40', '-b100', 'file').seconds;
    yield comparison('encode 1 GiB, 10+4', encode, par2, {
      unit: 's',
      against: 'par2 create -r40 -b100 (one run)',
      atMost: 0.1,
    });
  });

export const memory = () =>
  inScratchFolder(function* ({ cwd, remove, run }) {
    const peak = (...args) =>
      Number(run(process.execPath, '-r', PEAK_MEMORY, COMMAND, '-q', ...args).output) / MIB;
    for (const megabytes of [100, 300, 3000]) {
      writeNoise(join(cwd, 'file'), megabytes * 1e6);
      const values = { encode: peak('encode', 'file', '-o', 'shards') };
      const stored = readdirSync(join(cwd, 'shards')).reduce(
        (sum, name) => sum + statSync(join(cwd, 'shards', name)).size,
        0,
      );
      values['verify --deep'] = peak('verify', '--deep', 'shards');
      remove('shards/file.000.shard', 'shards/file.002.shard');
      values.decode = peak('decode', 'shards', '-o', 'copy');
      run('cmp', 'file', 'copy');
      remove('file', 'copy');
      values.repair = peak('repair', 'shards');
      remove('shards');
      yield {
        label: `${megabytes} MB`,
        values: { ...values, 'size beyond 4+2, %': (stored / (1.5e6 * megabytes) - 1) * 100 },
      };
    }
  });

export const manySets = () =>
  inScratchFolder(function* ({ cwd, remove, run }) {
    const COUNTS = [4000, 40_000];
    const spec = { code: 'reed-solomon', data: 2, parity: 1 };
    for (const count of COUNTS) {
      mkdirSync(join(cwd, `${count}`));
      for (let at = 0; at < count; at++) {
        const shards = encodeShards(new Uint8Array(100), { spec, name: `f${at}`, sectorSize: 512 });
        for (const [disk, shard] of shards.entries())
          writeFileSync(join(cwd, `${count}`, `f${at}.00${disk}.shard`), shard);
      }
    }
    const decodeOne = (...paths) =>
      median(
        Array.from({ length: 5 }, () => {
          remove('out');
          return run(
            process.execPath,
            COMMAND,
            '-q',
            'decode',
            ...paths,
            '--name',
            'f1',
            '-o',
            'out',
          ).seconds;
        }),
      );
    const alone = decodeOne(...[0, 1, 2].map((disk) => `40000/f1.00${disk}.shard`));
    const details = { unit: 's', against: 'its shards alone', atMost: 1.5 };
    yield comparison('decode one of 40,000 sets', decodeOne('40000'), alone, details);

    for (const [work, line] of [
      ['verify all', 'verify $2'],
      ['decode --all', 'decode $2 --all -o out'],
    ]) {
      const [few, many] = COUNTS.map((count) => {
        remove('out');
        return run(
          'sh',
          '-c',
          `ulimit -n 1024; "$0" "$1" -q ${line}`,
          process.execPath,
          COMMAND,
          count,
        ).seconds;
      });
      yield comparison(`${work} of 40,000 sets`, many, few, {
        unit: 's',
        against: 'of 4,000 (one run each)',
        atMost: 12,
      });
    }
  });
