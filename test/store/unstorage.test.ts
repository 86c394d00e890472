import { execFileSync } from 'node:child_process';
import { createStorage } from 'unstorage';
import { expect, test } from 'vitest';
import driver from '../../lib/store/unstorage';
import { keysIn, OLD, ROOT, rig, SPEC } from './support';

test('values, keys and metadata, through unstorage', async () => {
  const { disks } = rig();
  const storage = createStorage({
    driver: driver({ driver: 'as Nitro passes it', spec: SPEC, disks }),
  });
  expect([
    await storage.hasItem('a:b'),
    await storage.getItem('a:b'),
    await storage.getKeys(),
  ]).toEqual([false, null, []]);
  await storage.setItem('a:b', { n: 1 }, { contentType: 'application/json', ttl: 5 });
  await storage.setItems([
    { key: 'a/c/d', value: 'é' },
    { key: 'ab', value: '' },
  ]);
  await storage.setMeta('a:b', { tag: 'x' });
  expect(await Promise.all(['a:b', 'a:c:d', 'ab'].map((key) => storage.getItem(key)))).toEqual([
    { n: 1 },
    'é',
    '',
  ]);
  expect(await storage.getMeta('a:b')).toMatchObject({
    size: 7,
    mtime: expect.any(Date),
    contentType: 'application/json',
    tag: 'x',
  });
  expect([await storage.getKeys('a'), await storage.getKeys('', { maxDepth: 1 })]).toEqual([
    ['a:b', 'a:c:d'],
    ['a:b', 'ab'],
  ]);
  await storage.removeItem('a:b', { removeMeta: true });
  expect([await storage.hasItem('a:b'), await storage.getMeta('a:b')]).toEqual([false, {}]);
});

test('raw values of each kind', async () => {
  const storage = createStorage({ driver: driver({ store: rig().store }) });
  const { buffer } = new Uint8Array(OLD);
  for (const value of [OLD, buffer, new Uint16Array(buffer), new Blob([OLD])]) {
    await storage.setItemRaw('k', value);
    expect(await storage.getItemRaw('k')).toEqual(Buffer.from(OLD));
  }
  await expect(storage.setItemRaw('k', 7)).rejects.toThrow('source');
});

test('a mount with a base sees and clears only its own', async () => {
  const { store } = rig();
  for (const key of ['cached', 'cache/not:reachable']) await store.put(key, OLD);
  const storage = createStorage().mount('data', driver({ store, base: 'cache' }));
  await storage.setItem('data:a:b', 1);
  expect([await storage.getKeys(), await keysIn(store, 'cache/a')]).toEqual([
    ['data:a:b'],
    ['cache/a/b'],
  ]);
  await storage.clear();
  expect(await keysIn(store)).toEqual(['cache/not:reachable', 'cached']);
});

test('disks that cannot answer are an error, never a missing item', async () => {
  const { store, disks } = rig();
  const storage = createStorage({ driver: driver({ store }) });
  await storage.setItem('k', 1);
  for (const disk of disks.slice(3)) disk.fail();
  for (const method of ['getItem', 'hasItem', 'getMeta', 'getKeys'] as const)
    await expect(storage[method]('k')).rejects.toMatchObject({ code: 'ERR_UNRECOVERABLE' });
});

test('it is the default export, for import and for require', () => {
  const script = `
    import driver from 'shardwright/unstorage';
    import { createRequire } from 'node:module';
    console.log(typeof driver, createRequire(import.meta.url)('shardwright/unstorage').default === driver);`;
  expect(
    execFileSync(process.execPath, ['--input-type=module', '-e', script], {
      cwd: ROOT,
      encoding: 'utf8',
    }),
  ).toBe('function true\n');
});
