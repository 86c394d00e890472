// npm start [-- FILE]: protects a real file, damages its shards, and restores it.
import { spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { closeSync, createReadStream, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { selectKernels } from 'shardwright';

const COMMAND = fileURLToPath(new URL('../bin/shardwright.js', import.meta.url));
const SECTOR = 4096;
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
  shardwright(['decode', folder, '-o', 'restored']);
  const [original, restored] = await Promise.all([file, join(cwd, 'restored')].map(sha256));
  if (original !== restored) throw new Error('the restored file differs');
  console.log(`# Identical to the original: SHA-256 ${original}`);
  for (const name of [folder, 'restored']) rmSync(join(cwd, name), { recursive: true });
}

try {
  console.log('\n## Reed-Solomon 10+4\n');
  shardwright(['encode', file, '-o', 'rs', '--data', '10', '--parity', '4']);
  const isEmpty = inspect('rs').length === 0;
  damage('rs', { dead: [1, 6], scratched: [3, 12] });
  shardwright(['verify', 'rs'], 1);
  await restore('rs');

  const { winners, speeds } = selectKernels({ milliseconds: 300 });
  const best = speeds.find(
    ({ kernel, step, size }) =>
      step === 'dot8' && size === 'small' && kernel === winners.dot8.small,
  );
  console.log(
    `# Kernel: ${best.kernel}, which encodes ${best.megabytesPerSecond} MB/s in memory on one thread.`,
  );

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
