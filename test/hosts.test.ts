// Kinds of fault that show only in somebody else's project. test/hosts tries the real hosts.
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createCodec } from '../lib';
import { createShardCoder, type Damage, encodeShards, openShards } from '../lib/shards';
import { decodeFiles, encodeFile, repairFiles, verifyFiles } from '../lib/shards/files';
import { IdSource } from '../lib/shards/format/ids';
import { decodeStream } from '../lib/shards/stream';
import { createStore } from '../lib/store';
import driver from '../lib/store/unstorage';
import {
  decoded,
  expectBytes,
  expectOriginals,
  expectShards,
  forgeDescriptors,
  makeSet,
  noise,
  scratch,
} from './shards/support/sets';
import { bytesOf, shardsOf } from './shards/support/streams';
import { PATIENT, read, rig } from './store/support';
import { expectRefusal, expectRejection } from './support/refusals';

const LIB = join(__dirname, '..', 'lib');
const CONTENT = noise(20_000);
const RAID5 = { code: 'raid5', data: 2 } as const;

/** The lines of code that match, each after its file's name. */
function linesOfCode(pattern: RegExp): string[] {
  return (readdirSync(LIB, { recursive: true }) as string[])
    .filter((name) => /\.m?ts$/.test(name))
    .flatMap((name) =>
      readFileSync(join(LIB, name), 'utf8')
        .replace(/\/\*[\s\S]*?\*\/|(^|\s)\/\/.*/g, '')
        .split('\n')
        .filter((line) => pattern.test(line))
        .map((line) => `${name.replaceAll('\\', '/')}: ${line.trim()}`),
    );
}

describe('the source', () => {
  test('has no text beyond ASCII where a page could decode it, as a minifier may unescape it', () => {
    const lines = linesOfCode(/[^\s -~]|\\x[89a-f]|\\u[0-9a-f{]/i);
    expect(lines.join()).toContain('io/paths.ts');
    expect(lines.filter((line) => !/^(cli\/|store\/|io\/paths)/.test(line))).toEqual([]);
  });

  test('asks instanceof only of its own classes, as a host may replace any global', () => {
    const lines = linesOfCode(/\binstanceof\b/);
    expect(lines).not.toEqual([]);
    const own = /instanceof (Silence|OpenFile|ShardwrightError|CommanderError)\b/g;
    expect(lines.filter((line) => line.replace(own, '').includes('instanceof'))).toEqual([]);
  });

  test('makes its streams and replaces its files in one place each', () => {
    const filesWith = (pattern: RegExp) => [
      ...new Set(linesOfCode(pattern).map((line) => line.split(':')[0])),
    ];
    expect(
      filesWith(
        /new (Readable|PassThrough|Transform)\b|Readable\.from|class .* extends Readable\b/,
      ),
    ).toEqual(['io/readable.ts']);
    expect(filesWith(/\brename\b.*node:fs/)).toEqual(['io/replace.ts']);
  });
});

test.each([
  ['windows-1252', 'c23053484152440d'],
  ['GBK', '9553484152440d0a'],
  ['Shift_JIS', '8218484152440d0a'],
])('shards whose magic a page read as %s open, and repair mends them', async (_, magic) => {
  const set = await makeSet();
  for (const path of set.shards)
    forgeDescriptors(path, (descriptor) => descriptor.write(magic, 'hex'));
  const shards = set.shards.map((path) => readFileSync(path));
  const heard: Damage[] = [];
  const coder = createShardCoder();
  expectBytes(coder.decode(shards.slice(2), { onDamage: (d) => heard.push(d) }), set.content);
  expect(heard.map(({ kind }) => kind)).toContain('header');
  expectShards(coder.rebuild(shards), set.originals);
  expectBytes(await bytesOf(decodeStream(shards)), set.content);
  expectBytes(await (await openShards(shards)).read(), set.content);
  await repairFiles(set.folder);
  expectOriginals(set);
});

test('two versions with one id do not take the latest one with them', async () => {
  const ids = vi.spyOn(IdSource.prototype, 'next').mockReturnValue([1, 2, 3, 4]);
  onTestFinished(() => ids.mockRestore());
  const { store, disks } = rig();
  await store.put('k', noise(20_000, 2));
  const earlier = disks.map((disk) => [...disk.blobs].filter(([name]) => name.endsWith('.record')));
  await store.put('k', CONTENT);
  expectBytes(await read(store), CONTENT);

  // As if two such puts had run at once, and the later was killed before it cleared the earlier.
  const { version } = await store.stat('k');
  for (const [at, disk] of disks.entries())
    for (const [name, blob] of earlier[at])
      disk.blobs.set(name.replace(/-\w{32}/, version.slice(12)), blob);
  expect((await store.repair({ grace: 0 })).cleared).toBeGreaterThan(0);
  expectBytes(await read(store), CONTENT);
});

test.each(['shard', 'record'])(
  'a put that draws the id of the value, and fails at its %s, leaves that value',
  async (kind) => {
    const ids = vi.spyOn(IdSource.prototype, 'next').mockReturnValue([1, 2, 3, 4]);
    onTestFinished(() => ids.mockRestore());
    const { store, disks } = rig();
    await store.put('k', CONTENT);
    disks[2].fail((call) => call.kind === 'commit' && call.name.endsWith(kind));
    await expect(store.put('k', noise(20_000, 2))).rejects.toMatchObject({ code: 'ERR_QUORUM' });
    expectBytes(await read(store), CONTENT);
  },
);

test('a stream that is cancelled unread lets go of what it reads', async () => {
  const { store } = rig();
  await store.put('k', CONTENT);
  for (const cancel of [
    (stream: Readable) => new Response(stream as never).body?.cancel(),
    (stream: Readable) => Readable.toWeb(stream).cancel(),
    (stream: Readable) => stream.iterator().return?.(undefined),
  ]) {
    const sources = encodeShards(CONTENT).map((shard) => Readable.from([shard]));
    const streams = [await store.get('k'), decodeStream(sources)];
    for (const stream of streams) await cancel(stream.on('error', () => {}));
    expect([...streams, ...sources].filter((stream) => !stream.destroyed)).toEqual([]);
  }
  const kept = await store.get('k');
  await kept.iterator({ destroyOnReturn: false }).return?.(undefined);
  expectBytes(await bytesOf(kept), CONTENT);
});

describe.each<[string, (bytes: Uint8Array) => never, boolean]>([
  ['an ArrayBuffer', (bytes) => Uint8Array.from(bytes).buffer as never, true],
  [
    'a DataView',
    (bytes) => new DataView(Uint8Array.from([9, ...bytes, 9]).buffer, 1, bytes.length) as never,
    true,
  ],
  ['a Uint16Array', (bytes) => new Uint16Array(Uint8Array.from(bytes).buffer) as never, true],
  [
    "another realm's ArrayBuffer",
    (bytes) => runInNewContext('Uint8Array').from(bytes).buffer as never,
    true,
  ],
  ['a Blob', (bytes) => new Blob([bytes]) as never, false],
  ['a File', (bytes) => new File([bytes], 'name') as never, false],
])('%s', (_, wrap, isReadAtOnce) => {
  const coder = createShardCoder({ sectorSize: 2 });
  const shards = coder.encode(CONTENT);
  const left = shards.slice(2).map(wrap);

  test('is content', async () => {
    const { store } = rig();
    await store.put('k', wrap(CONTENT));
    expectBytes(await read(store), CONTENT);
    expectBytes(coder.decode(await shardsOf(wrap(CONTENT))), CONTENT);
    expectBytes(coder.decode(await coder.encodeAsync(wrap(CONTENT))), CONTENT);
    const folder = scratch();
    await encodeFile(wrap(CONTENT), folder, { name: 'f' });
    expectBytes((await decoded([folder])).bytes, CONTENT);
    if (!isReadAtOnce)
      return expectRefusal(
        () => coder.encode(wrap(CONTENT)),
        'ERR_INVALID_ARGUMENT',
        /asynchronous/,
      );
    expectBytes(coder.decode(coder.encode(wrap(CONTENT))), CONTENT);
    expectBytes(coder.decode(await shardsOf([wrap(CONTENT)])), CONTENT);
    const codec = createCodec(RAID5);
    expectBytes(codec.join(codec.split(wrap(CONTENT)), CONTENT.length), CONTENT);
  });

  test('is a shard', async () => {
    expectBytes(await coder.decodeAsync(left), CONTENT);
    expectShards(await coder.rebuildAsync(left), shards);
    expectBytes(await bytesOf(decodeStream(left)), CONTENT);
    expectBytes(await (await openShards(left)).read(), CONTENT);
    if (isReadAtOnce) expectBytes(coder.decode(left), CONTENT);
  });
});

test('an ArrayBuffer that was transferred does not pass for empty content', async () => {
  const buffer = new ArrayBuffer(8);
  const views = [buffer, new DataView(buffer), new Uint16Array(buffer)];
  structuredClone(0, { transfer: [buffer] });
  for (const gone of views) {
    expectRefusal(() => encodeShards(gone), 'ERR_INVALID_ARGUMENT', /lost its memory/);
    await expectRejection(rig().store.put('k', gone), 'ERR_INVALID_ARGUMENT', /lost its memory/);
  }
});

test('disks may be given as JSON', async () => {
  const disks = [1, 2, 3].map(scratch);
  await driver({ spec: RAID5, disks }).setItem('k', 'v');
  expect(String(await read(createStore({ spec: RAID5, disks })))).toBe('v');
  for (const entry of ['', { path: 'a' }, { bucket: 'b', region: 'r' }, null])
    expectRefusal(
      () => createStore({ spec: RAID5, disks: disks.with(2, entry as never) }),
      'ERR_INVALID_ARGUMENT',
      /disks\[2\]/,
    );
});

describe("another system's side files", () => {
  function litter(folder: string): string[] {
    const sidecar = Buffer.alloc(4096);
    sidecar.write('0005160700020000', 'hex');
    const names = readdirSync(folder);
    const added = [
      ...names.map((name) => `._${name}`),
      '.DS_Store',
      'Thumbs.db',
      'desktop.ini',
    ].map((name) => join(folder, name));
    for (const path of added) writeFileSync(path, sidecar);
    const below = names
      .map((name) => join(folder, name))
      .filter((path) => statSync(path).isDirectory());
    return [...added, ...below.flatMap(litter)];
  }
  const expectUntouched = (paths: string[]) =>
    expect(paths.filter((path) => statSync(path).size !== 4096)).toEqual([]);

  test('are no sets, and are left alone', async () => {
    const set = await makeSet();
    const added = litter(set.folder);
    const onFailure = vi.fn();
    for (const paths of [[set.folder], [...set.shards, ...added.slice(0, 6)]]) {
      const whole = { sets: [{ health: 'healthy' }], ignored: [] };
      expect(await verifyFiles(paths, { onFailure })).toMatchObject(whole);
      expect(await repairFiles(paths, { onFailure })).toMatchObject(whole);
      expect(await decodeFiles(paths, scratch(), { onFailure })).toMatchObject(whole);
    }
    expect(onFailure).not.toHaveBeenCalled();
    expectUntouched(added);
  });

  test('a set that is really named so is still found', async () => {
    const set = await makeSet(undefined, { name: '._photo' });
    expectBytes((await decoded([set.folder])).bytes, set.content);
  });

  test('are no keys of a store, and are left alone', async () => {
    const disks = [1, 2, 3].map(scratch);
    const store = createStore({ spec: RAID5, disks, ...PATIENT });
    await store.put('a/b', CONTENT);
    const added = disks.flatMap(litter);
    expect(await store.repair({ grace: 0 })).toMatchObject({ health: 'healthy', cleared: 0 });
    const keys: string[] = [];
    for (const prefix of ['', 'a/']) for await (const { key } of store.list(prefix)) keys.push(key);
    expect(keys).toEqual(['a/b', 'a/b']);
    expectUntouched(added);
    expect(await store.delete('a/b')).toBe(true);
    expect(await store.repair({ grace: 0 })).toMatchObject({ health: 'healthy', isWhole: true });
  });
});

test("a Blob's false size never cuts its content short", async () => {
  const coder = createShardCoder({ spec: { code: 'raid5', data: 2 } });
  const encode = (size: number) =>
    coder.encodeStream(
      Object.defineProperty(new Blob(['the only copy']), 'size', { value: size }),
      [0, 1, 2].map(() => new WritableStream()),
    );
  expect(await encode(Number.NaN)).toMatchObject({ length: 13 });
  for (const size of [0, 3, 14]) await expect(encode(size)).rejects.toThrow(/gave 13 bytes/);
});

test('a failed call leaves whole a stream whose iterator was told not to destroy it', async () => {
  const source = Readable.from([Buffer.of(1), Buffer.of(2)]);
  const iterator = source.iterator({ destroyOnReturn: false });
  await expect(createShardCoder().encodeStream(iterator, [])).rejects.toThrow(/writables/);
  expect(await iterator.next()).toMatchObject({ done: true });
  expect(await source.toArray()).toEqual([Buffer.of(1), Buffer.of(2)]);
});
