// A failure at each file operation in turn. test/cli/kill.test.ts does the same with a crash.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { exitCodeFor } from '../../lib/cli/outcome';
import { decodeFile } from '../../lib/shards/files/decode-file';
import { encodeFile } from '../../lib/shards/files/encode-file';
import { repairFiles } from '../../lib/shards/files/repair-files';
import { type Hook, type Operation, systemError, withHook } from './support/faults';
import {
  blockAt,
  decoded,
  expectBytes,
  expectOriginals,
  flip,
  makeSet,
  noise,
  verified,
} from './support/sets';

const OPTIONS = { spec: { code: 'reed-solomon', data: 2, parity: 2 }, blockSize: 4096 } as const;
const [OLD, NEW] = [noise(9000, 1), noise(9000, 2)];

type Fault = 'an error' | 'a short write' | 'a short write, then a full disk';

/** Calls `check` with the error, if any, after a run with the fault at each operation. */
async function atEachOperation(
  fault: Fault,
  reset: () => void,
  work: () => Promise<unknown>,
  check: (error: unknown) => Promise<void>,
): Promise<void> {
  const failed = new Set<string>();
  for (let target = 0; ; target++) {
    let count = 0;
    let hit: Operation | undefined;
    const hook: Hook = async (operation, proceed) => {
      const { name, path, args } = operation;
      if (fault.endsWith('full disk') && name === 'writev' && path === hit?.path)
        throw systemError('ENOSPC');
      const isSkipped = fault !== 'an error' && name !== 'writev';
      if (isSkipped || count++ !== target) return name === 'sync' ? undefined : proceed();
      hit = operation;
      if (fault !== 'an error') return proceed([[(args[0] as Uint8Array[])[0].subarray(0, 3)]]);
      if (name === 'close') await proceed();
      throw systemError(name === 'writev' ? 'ENOSPC' : 'EIO');
    };
    reset();
    const error = await withHook(hook, work).then(
      () => undefined,
      (thrown) => thrown,
    );
    if (!hit) {
      expect(error).toBeUndefined();
      break;
    }
    const isWrite =
      ['writev', 'sync', 'rename'].includes(hit.name) ||
      (hit.name === 'close' && hit.path.endsWith('.tmp'));
    if (fault === 'a short write') expect(error).toBeUndefined();
    else if (isWrite) expect(error && exitCodeFor(error), `${hit.name} ${hit.path}`).toBe(6);
    failed.add(hit.name);
    await check(error);
  }
  const expected =
    fault === 'an error' ? ['open', 'writev', 'sync', 'close', 'rename'] : ['writev'];
  expect([...failed]).toEqual(expect.arrayContaining(expected));
}

/** No test here cuts the power, so real syncs would only take time. */
function unsynced<Value>(work: () => Promise<Value>): Promise<Value> {
  return withHook(({ name }, proceed) => (name === 'sync' ? undefined : proceed()), work);
}

function restorer(folder: string): () => void {
  cpSync(folder, `${folder}.saved`, { recursive: true });
  return () => {
    rmSync(folder, { recursive: true });
    cpSync(`${folder}.saved`, folder, { recursive: true });
  };
}

describe.each<Fault>(['an error', 'a short write', 'a short write, then a full disk'])(
  '%s',
  (fault) => {
    test('leaves encode with a whole set or nothing', async () => {
      const { source, folder } = await makeSet(OLD, OPTIONS);
      const reset = () => rmSync(folder, { recursive: true, force: true });
      await atEachOperation(
        fault,
        reset,
        () => encodeFile(source, [folder], OPTIONS),
        async (error) => {
          if (error) expect(existsSync(folder) ? readdirSync(folder) : []).toEqual([]);
          else
            expect(await verified([folder], true)).toMatchObject({
              health: 'healthy',
              length: 9000,
            });
        },
      );
    });

    test('leaves encode --force with the old set or the new, and a rerun finishes', async () => {
      const set = await makeSet(OLD, OPTIONS);
      writeFileSync(set.source, NEW);
      const encode = () => encodeFile(set.source, [set.folder], { ...OPTIONS, force: true });
      await atEachOperation(fault, restorer(set.folder), encode, async (error) => {
        const { bytes, id, margin } = await decoded([set.folder]);
        expect(margin.disks).toBe(2);
        if (error && id === set.id) expectOriginals(set);
        else expectBytes(bytes, NEW);
        if (error) await unsynced(encode);
        expect(readdirSync(set.folder)).toHaveLength(4);
      });
    });

    test('leaves decode with the exact file or none', async () => {
      const { root, folder } = await makeSet(OLD, OPTIONS);
      const output = join(root, 'out');
      const reset = () => rmSync(output, { force: true });
      await atEachOperation(
        fault,
        reset,
        () => decodeFile([folder], output, {}),
        async (error) => {
          if (error) expect(readdirSync(root)).toEqual(['data', 'shards']);
          else expectBytes(readFileSync(output), OLD);
        },
      );
    });

    test('leaves each shard under repair as it was or mended, and a rerun finishes', async () => {
      const set = await makeSet(OLD, OPTIONS);
      rmSync(set.shards[0]);
      flip(set.shards[2], blockAt(0));
      const damaged = readFileSync(set.shards[2]);
      const repair = () => repairFiles([set.folder], {});
      await atEachOperation(fault, restorer(set.folder), repair, async () => {
        expect(
          [damaged, set.originals[2]].some((bytes) => bytes.equals(readFileSync(set.shards[2]))),
        ).toBe(true);
        await unsynced(repair);
        expectOriginals(set);
        expect(readdirSync(set.folder).filter((name) => !name.endsWith('.shard'))).toEqual([]);
      });
    });
  },
);

test('every file is synced before the first rename, and every folder after the last', async () => {
  const { root, source } = await makeSet(OLD, OPTIONS);
  const log: Operation[] = [];
  const record: Hook = async (operation, proceed) => {
    const result = await proceed();
    log.push(operation);
    return result;
  };
  const folders = [join(root, 'a'), join(root, 'b')];
  await withHook(record, () => encodeFile(source, folders, OPTIONS));
  const renames = log.filter(({ name }) => name === 'rename');
  const synced = (part: Operation[]) =>
    part.filter(({ name }) => name === 'sync').map(({ path }) => path);
  expect(renames.map(({ path }) => dirname(path))).toEqual([...folders, ...folders]);
  expect(synced(log.slice(0, log.indexOf(renames[0])))).toEqual(
    expect.arrayContaining([root, ...renames.map(({ path }) => path)]),
  );
  expect(synced(log.slice(log.indexOf(renames[3])))).toEqual(folders);
});
