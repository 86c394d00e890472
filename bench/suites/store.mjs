// The store at 4+2 on a real file system, with 16 calls at once, against plain files.
// EARLIER_RELEASE may name the folder of another build of this package, to compare scans with.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { open, readFile, rename } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as ours from 'shardwright/store';
import { comparison, fillWithNoise, fromEarlierRelease, KIB, median } from '../measure.mjs';

const AT_ONCE = 16;
const ROUNDS = 9;
const DISKS = [0, 1, 2, 3, 4, 5];

function storeIn(root, { createStore, directoryDisk } = ours) {
  return createStore({
    spec: { code: 'reed-solomon', data: 4, parity: 2 },
    disks: DISKS.map((disk) => directoryDisk(join(root, `${disk}`))),
  });
}

async function inParallel(count, call) {
  let next = 0;
  const worker = async () => {
    while (next < count) await call(next++);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
}

/** Each contender's median seconds, after one round that warms it up. */
async function turnAbout(contenders, rounds = ROUNDS) {
  const samples = contenders.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [at, contender] of contenders.entries()) {
      const start = performance.now();
      await contender(round);
      if (round > 0) samples[at].push((performance.now() - start) / 1000);
    }
  }
  return samples.map(median);
}

async function writeDurably(folder, name, bytes) {
  const file = await open(join(folder, `${name}.tmp`), 'w');
  await file.writeFile(bytes);
  await file.sync();
  await file.close();
  await rename(join(folder, `${name}.tmp`), join(folder, name));
  const directory = await open(folder, 'r');
  await directory.sync();
  await directory.close();
}

async function chunksOf(iterable) {
  const chunks = [];
  for await (const chunk of iterable) chunks.push(chunk);
  return chunks;
}

async function* putsAndGets(root) {
  for (const [name, size, count, putTarget, getTarget] of [
    ['1 KiB', KIB, 256, 0.5, 0.5],
    ['100 KB', 1e5, 128, 0.5, 0.4],
    ['2 MB', 2e6, 32, 0.5, 0.5],
  ]) {
    const store = storeIn(join(root, name));
    const folders = DISKS.map((disk) => join(root, name, `plain${disk}`));
    for (const folder of folders) mkdirSync(folder, { recursive: true });
    const content = fillWithNoise(Buffer.alloc(size));
    const shard = content.subarray(0, size / 4);
    const row = async (work, contenders, calls, details) => {
      const seconds = await turnAbout(
        contenders.map(
          (call) => (round) => inParallel(calls, (at) => call(`${round}-${at % count}`)),
        ),
      );
      return comparison(`${work} ${name}`, ...seconds.map((time) => calls / time), {
        unit: 'a second',
        ...details,
      });
    };
    yield await row(
      'put',
      [
        (key) => store.put(key, content),
        (key) => Promise.all(folders.map((folder) => writeDurably(folder, key, shard))),
      ],
      count,
      { against: 'six synced files', atLeast: putTarget },
    );
    assert.ok(Buffer.concat(await chunksOf(await store.get('0-0'))).equals(content));
    yield await row(
      'get',
      [
        async (key) => chunksOf(await store.get(key)),
        (key) => Promise.all(folders.slice(0, 4).map((folder) => readFile(join(folder, key)))),
      ],
      4 * count,
      { against: 'reading four files', atLeast: getTarget },
    );
    rmSync(join(root, name), { recursive: true });
  }
}

async function* scans(root) {
  const earlier = fromEarlierRelease('shardwright/store');
  if (!earlier) return;
  const [keys, content] = [1000, fillWithNoise(Buffer.alloc(KIB))];
  const roots = ['ours', 'earlier'].map((name) => join(root, name));
  const stores = [storeIn(roots[0]), storeIn(roots[1], earlier)];
  for (const store of stores) await inParallel(keys, (at) => store.put(`key${at}`, content));
  const row = async (work, call, rounds) => {
    const seconds = await turnAbout(
      stores.map((store, at) => (round) => call(store, roots[at], round)),
      rounds,
    );
    const details = {
      unit: 'keys a second',
      against: 'the earlier release',
      atLeast: 4,
    };
    return comparison(work, ...seconds.map((time) => keys / time), details);
  };
  yield await row('list', async (store) =>
    assert.equal((await chunksOf(store.list())).length, keys),
  );
  const refill = async (store, folder, round) => {
    await rename(join(folder, '2'), join(folder, `lost${round}`));
    assert.ok((await store.repair()).isWhole);
  };
  yield await row('refill a disk of 1 KiB objects', refill, 3);
}

async function* firstPage(root) {
  const stores = [];
  for (const others of [20_000, 2000]) {
    const store = storeIn(join(root, `${others}`));
    await inParallel(others, (at) => store.put(at % 2 ? `key${at}` : `other/${at}`, 'x'));
    await inParallel(100, (at) => store.put(`photos/${at}`, 'x'));
    stores.push(store);
  }
  const page = async (store) =>
    assert.equal((await chunksOf(store.list({ prefix: 'photos/', limit: 50 }))).length, 50);
  const seconds = await turnAbout(
    stores.map((store) => () => page(store)),
    31,
  );
  yield comparison(
    'first 50 keys under a prefix, among 20,000',
    ...seconds.map((time) => 1 / time),
    {
      unit: 'a second',
      against: 'among 2,000',
      atLeast: 0.8,
    },
  );
}

export async function* store() {
  const root = mkdtempSync(join(tmpdir(), 'shardwright-bench-'));
  try {
    yield* putsAndGets(root);
    yield* scans(root);
    yield* firstPage(root);
  } finally {
    rmSync(root, { recursive: true });
  }
}
