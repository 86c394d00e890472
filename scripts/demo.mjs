// npm start [-- FILE]: protects a real file, damages its shards, and restores it.
import { spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { closeSync, createReadStream, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { createCodec, kernels } from 'shardwright';
import { createShardCoder } from 'shardwright/shards';

const COMMAND = fileURLToPath(new URL('../bin/shardwright.js', import.meta.url));
const SECTOR = 4096;
// With AVX-512 and GFNI the plain matrix is as fast at 10+4, so this is the best kernel without GFNI.
const kernel = kernels().findLast(({ name }) => /^(ssse3|avx2|avx512|neon)x/.test(name))?.name;
const file = resolve(process.env.INIT_CWD ?? '.', process.argv[2] ?? process.execPath);
const cwd = mkdtempSync(join(tmpdir(), 'shardwright-'));

function shardwright(args, expectedExitCode = 0) {
  console.log(`$ shardwright ${args.join(' ')}`);
  const { status } = spawnSync(process.execPath, [COMMAND, ...args], { cwd, stdio: 'inherit' });
  if (status !== expectedExitCode)
    throw new Error(`it exited with ${status}, not ${expectedExitCode}`);
}

function inspect(folder) {
  return JSON.parse(
    spawnSync(process.execPath, [COMMAND, 'inspect', folder, '--json'], { cwd }).stdout,
  ).sets[0];
}

/** Deletes whole shards, and overwrites the first sector after the header in others. */
function damage(folder, { dead, scratched }) {
  const { shards } = inspect(folder);
  console.log(
    `# Deleting shard ${dead.join(' and ')}, and overwriting a sector in the same row of shard ${scratched.join(' and ')}.`,
  );
  for (const disk of dead) rmSync(join(cwd, shards[disk].path));
  for (const disk of scratched) {
    const descriptor = openSync(join(cwd, shards[disk].path), 'r+');
    writeSync(descriptor, randomBytes(SECTOR), 0, SECTOR, SECTOR);
    closeSync(descriptor);
  }
}

async function sha256(path) {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash);
  return hash.digest('hex');
}

async function restore(folder) {
  shardwright(['decode', folder, '-o', 'copy']);
  const [original, restored] = await Promise.all([file, join(cwd, 'copy')].map(sha256));
  if (original !== restored) throw new Error('the restored file differs');
  console.log(`# Identical to the original: SHA-256 ${original}`);
  for (const name of [folder, 'copy']) rmSync(join(cwd, name), { recursive: true });
}

/** The median of half a second's calls, in GB/s of content. */
function speedOf(bytes, call) {
  const times = [];
  for (const end = performance.now() + 500; performance.now() < end; ) {
    const start = performance.now();
    call();
    times.push(performance.now() - start);
  }
  times.sort((a, b) => a - b);
  return `${(bytes / times[times.length >> 1] / 1e6).toFixed(1).padStart(5)} GB/s`;
}

function showSpeeds() {
  const spec = { code: 'reed-solomon', data: 10, parity: 4 };
  const content = randomBytes(2 ** 22);
  const coder = createShardCoder({ spec });
  const into = coder.encode(content);
  const encoding = speedOf(content.length, () => coder.encode(content, { into }));
  const [left, restored] = [into.slice(2), Buffer.alloc(content.length)];
  const decoding = speedOf(content.length, () => coder.decode(left, { into: restored }));
  if (!restored.equals(content)) throw new Error('the restored bytes differ');
  const codec = createCodec(spec);
  const blocks = codec.split(content);
  const coding = speedOf(content.length, () => codec.encode(blocks));
  console.log(
    `# 4 MiB of content, with the ${kernels().at(-1)?.instructionSet ?? 'JavaScript'} kernels.`,
  );
  console.log(`${encoding}  coder.encode: copy, code, and take every checksum`);
  console.log(`${decoding}  coder.decode without two data shards: check, rebuild and copy`);
  console.log(`${coding}  codec.encode: the coding alone`);
}

try {
  console.log('\n## Reed-Solomon 10+4\n');
  if (kernel) console.log(`# ${kernel} encodes this shape by a circuit that was compiled for it.`);
  const onKernel = kernel ? ['--kernel', kernel] : [];
  shardwright(['encode', file, '-o', 'rs', '--data', '10', '--parity', '4', ...onKernel]);
  const isEmpty = inspect('rs').length === 0;
  damage('rs', { dead: [1, 6], scratched: [3, 12] });
  shardwright(['verify', 'rs'], 1);
  await restore('rs');

  console.log('\n## The same in memory, on one thread\n');
  showSpeeds();

  console.log('\n## One dead disk and two bad sectors, on 8 disks\n');
  const accident = { dead: [2], scratched: [0, 5] };
  console.log('# RAID-6 spends 2 blocks in 8 on parity: 33% overhead.');
  shardwright(['encode', file, '-o', 'raid6', '--code', 'raid6', '--data', '6']);
  damage('raid6', accident);
  shardwright(['decode', 'raid6', '-o', 'lost'], isEmpty ? 0 : 2);
  rmSync(join(cwd, 'raid6'), { recursive: true });

  console.log('\n# A sector-disk code spends 18 in 128: 16% overhead.');
  shardwright([
    'encode',
    file,
    '-o',
    'sd',
    '--code',
    'sd',
    '--disks',
    '8',
    '--rows',
    '16',
    '--parity-disks',
    '1',
    '--parity-sectors',
    '2',
  ]);
  damage('sd', accident);
  await restore('sd');
} catch (error) {
  console.error(`The demonstration stopped: ${error.message}.`);
  process.exitCode = 1;
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
