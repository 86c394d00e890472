import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeFile } from '../../lib/shards/files/encode-file';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { expectBytes, makeSet } from '../shards/support/sets';
import { run } from './run';

const RENAME_FAILS = { FAIL_ON: 'rename', FAIL_CODE: 'EIO', FAIL_PATH: 'b\\.001' };
// The first open is the one that finds the set.
const OPEN_FAILS = { FAIL_ON: 'open', FAIL_CODE: 'EMFILE', FAIL_PATH: 'b\\.000', FAIL_AFTER: '1' };

/** Sets a, b and c in one folder, each without its shard 1. */
async function threeSets() {
  const { root, source, folder, shards, originals } = await makeSet(undefined, { name: 'c' });
  for (const name of ['a', 'b']) await encodeFile(source, [folder], { name });
  for (const name of ['a', 'b', 'c']) rmSync(join(folder, `${name}.001.shard`));
  const runWith = (fault: Record<string, string>, ...args: string[]) => {
    const NODE_OPTIONS = `--require ${JSON.stringify(join(__dirname, 'fail-file.cjs'))}`;
    return run(root, [...args, 'shards'], { env: { ...process.env, ...fault, NODE_OPTIONS } });
  };
  return { folder, runWith, lastShard: shards[1], lastBytes: originals[1] };
}

test('repair mends and reports the sets around one that it cannot write', async () => {
  const { folder, runWith, lastShard, lastBytes } = await threeSets();
  const { status, out, err } = runWith(RENAME_FAILS, 'repair');
  expect(out).toMatch(/wrote \S+a\.001\.shard.*wrote \S+c\.001\.shard/s);
  expect(err).toMatch(/^error: b: cannot write \S+b\.001\.shard: .*EIO.*\n$/);
  expect(status).toBe(6);
  expectBytes(readFileSync(lastShard), lastBytes);
  expect(readdirSync(folder)).toHaveLength(17);
});

test.each([
  ['repair', RENAME_FAILS],
  ['verify', OPEN_FAILS],
])('%s --json lists the failed set beside the others', async (command, fault) => {
  const { runWith } = await threeSets();
  const { status, out } = runWith(fault, command, '--json');
  const error = { code: 'ERR_IO', message: expect.stringContaining(fault.FAIL_CODE) };
  expect(JSON.parse(out)).toMatchObject({
    ok: false,
    exitCode: 6,
    error,
    sets: [{ name: 'a' }, { name: 'c' }],
    failed: [{ id: expect.stringMatching(/^[0-9a-f]{32}$/), name: 'b', error }],
  });
  expect(status).toBe(6);
});

test('a wrong option is said once, not for each set', async () => {
  const { runWith } = await threeSets();
  const { status, err } = runWith({}, 'verify', '--kernel', 'none');
  expect(err.match(/^error/gm)).toHaveLength(1);
  expect(status).toBe(3);
});

test('an abort is no failure of one set, and stops them all', async () => {
  const { folder } = await threeSets();
  const controller = new AbortController();
  const repairing = repairFiles([folder], {
    signal: controller.signal,
    onProgress: () => controller.abort(new Error('stop')),
    onFailure: () => expect.unreachable(),
  });
  await expect(repairing).rejects.toThrow('stop');
  expect(readdirSync(folder)).toHaveLength(15);
});
