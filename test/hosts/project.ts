// A user's project: the packed tarball beside the packages of one of the folders here.
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { inject } from 'vitest';
import { npm, run } from '../platforms/commands';

export const QUIET = {
  NEXT_TELEMETRY_DISABLED: '1',
  NUXT_TELEMETRY_DISABLED: '1',
  DO_NOT_TRACK: '1',
  NODE_ENV: undefined,
};

export function projectWith(packages: 'apps' | 'frameworks'): string {
  const home = join(__dirname, packages);
  if (!existsSync(join(home, 'node_modules'))) npm(['ci', '--ignore-scripts'], { cwd: home });
  const folder = mkdtempSync(join(inject('scratch'), `${packages}-`));
  // Copies, since a framework that traces its files does not follow links out of the project.
  for (const from of [home, inject('project')])
    run(['cp', '-an', join(from, 'node_modules'), folder]);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  return folder;
}

export function writeFiles(folder: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** Defines `roundTrip()`, which gives the kernel, the content as it came back, and a shard. */
export const ROUND_TRIP = `
import { createCodec } from 'shardwright';
import { createShardCoder } from 'shardwright/shards';

async function roundTrip() {
  const spec = { code: 'reed-solomon', data: 1, parity: 2 };
  const coder = createShardCoder({ spec });
  const shards = await coder.encodeAsync(new Blob(['the only copy']), { name: 'f' });
  const text = new TextDecoder().decode(await coder.decodeAsync(shards.slice(2)));
  return { kernel: createCodec(spec).instructionSet, text, shard: [...shards[2]] };
}
`;
