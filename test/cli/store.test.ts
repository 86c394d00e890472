import { execFile, execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { bytesOf, expectBytes } from '../store/bytes';
import { mockS3 } from '../store/s3-mock';
import { temporaryFolder } from '../store/support';
import { COMMAND, run } from './run';

const CONTENT = bytesOf(5_000_000);
const SPEC = { code: 'raid5', data: 2 };

function newStore() {
  const root = temporaryFolder();
  mkdirSync(join(root, 'etc'));
  const configure = (changes = {}) =>
    writeFileSync(
      join(root, 'etc', 'store.json'),
      JSON.stringify({ spec: SPEC, disks: ['../a', '../b', '../c'], ...changes }),
    );
  configure();
  writeFileSync(join(root, 'file'), CONTENT);
  const env = { ...process.env, SHARDWRIGHT_STORE: 'etc/store.json' };
  const store = (line: string, input?: string) =>
    run(root, ['store', ...line.split(' ')], { env, input, maxBuffer: 2 ** 24 });
  const json = (line: string) => JSON.parse(store(`${line} --json`).out);
  return { root, store, json, configure };
}

test('put, stat, get, list and delete', () => {
  const { root, store, json } = newStore();
  expect(store('put x/big file --content-type a/b --meta k=v=w')).toMatchObject({
    status: 0,
    err: expect.stringContaining('new store'),
  });
  expect(store('put y\x1b -', 'text')).toMatchObject({ status: 0, err: '' });
  expect(json('stat x/big')).toMatchObject({
    command: 'store stat',
    ok: true,
    object: { size: 5e6, contentType: 'a/b', metadata: { k: 'v=w' } },
  });
  expectBytes(store('get x/big').bytes, CONTENT);
  expect([store('get y\x1b -o file').status, store('get y\x1b -o file -f').status]).toEqual([3, 0]);
  expect(readFileSync(join(root, 'file'), 'utf8')).toBe('text');
  expect(store('list --delimiter /').out).toMatch(/^ +- {2}x\/\n\S+ +4 {2}y\\u001b\n$/);
  expect(json('delete x/big')).toMatchObject({ existed: true });
  expect([store('get x/big -o out').status, existsSync(join(root, 'out'))]).toEqual([3, false]);
});

test('the exit codes tell a scheduled scrub what it must know', () => {
  const { root, store, json } = newStore();
  store('put k file');
  expect(store('verify -q')).toMatchObject({ status: 0, out: '', err: '' });
  rmSync(join(root, 'b'), { recursive: true });
  expect(json('status')).toMatchObject({
    exitCode: 1,
    disks: [{ state: 'ok' }, { state: 'blank', place: expect.stringMatching(/b$/) }, {}],
  });
  expect(store('verify')).toMatchObject({
    status: 1,
    out: expect.stringContaining('k: damaged on disk 1'),
  });
  expect(json('repair --grace 1h')).toMatchObject({
    exitCode: 0,
    health: 'damaged',
    isWhole: true,
  });

  for (const disk of 'abc') renameSync(join(root, disk), join(root, `${disk}.away`));
  for (const line of ['verify', 'repair', 'list', 'delete k'])
    expect(store(line), line).toMatchObject({
      status: 2,
      err: expect.stringContaining('every disk is blank'),
    });
});

test('a store grows by a change to its file', () => {
  const { store, json, configure } = newStore();
  store('put k file');
  configure({
    spec: { code: 'raid6', data: 4 },
    disks: [...'abcdef'].map((disk) => `../${disk}`),
    id: json('status').id,
  });
  expect(store('get k')).toMatchObject({
    status: 2,
    err: expect.stringContaining('store repair --adopt'),
  });
  expect(json('repair --adopt --recode')).toMatchObject({ exitCode: 0, recoded: 1 });
  expectBytes(store('get k').bytes, CONTENT);
});

test('a key whose latest version is lost is rolled back', () => {
  const { root, store } = newStore();
  store('put k file');
  for (const disk of 'ab')
    cpSync(join(root, disk), join(root, `${disk}.backup`), { recursive: true });
  store('put k -', 'x'.repeat(5000));
  for (const disk of 'ab') {
    rmSync(join(root, disk), { recursive: true });
    renameSync(join(root, `${disk}.backup`), join(root, disk));
  }
  expect(store('verify')).toMatchObject({ status: 2, out: expect.stringContaining('--rollback') });
  expect(store('repair k --rollback')).toMatchObject({
    status: 0,
    out: expect.stringContaining('rolled back'),
  });
  expectBytes(store('get k').bytes, CONTENT);
});

test('mistakes are named', () => {
  const { root, store, configure } = newStore();
  expect(run(root, ['store', 'status'], { env: {} })).toMatchObject({
    status: 3,
    err: expect.stringContaining('--config'),
  });
  expect(store('repair --grace 5')).toMatchObject({
    status: 3,
    err: expect.stringContaining('with its unit'),
  });
  expect(store('put k none')).toMatchObject({
    status: 6,
    err: expect.stringContaining('cannot read none'),
  });
  expect(existsSync(join(root, 'a'))).toBe(false);
  configure({ qourum: 2 });
  expect(store('status')).toMatchObject({ status: 3, err: expect.stringContaining('qourum') });
});

test('a disk may be a bucket', async () => {
  const mock = await mockS3();
  onTestFinished(mock.close);
  const { root, configure } = newStore();
  configure({ disks: ['../a', '../b', { bucket: 'bucket', prefix: 'p', client: mock.settings }] });
  await promisify(execFile)(
    process.execPath,
    [COMMAND, 'store', 'put', 'k', 'file', '--config', 'etc/store.json'],
    { cwd: root },
  );
  expect(mock.requests).toContainEqual(expect.stringMatching(/^PUT p\/k6b\/.*\.2\.shard$/));
});

test.runIf(process.platform === 'linux')(
  'a disk that hangs does not keep the command from ending',
  () => {
    const { root, store, configure } = newStore();
    store('put k -', 'text');
    const folder = join(root, 'a', 'k6b');
    const record = join(folder, readdirSync(folder)[0]);
    rmSync(record);
    execFileSync('mkfifo', [record]);
    configure({ writeDeadline: 200, readDeadline: 50 });
    expect(store('verify k')).toMatchObject({
      out: expect.stringContaining('checked 1 key'),
      err: expect.stringContaining('still hangs'),
    });
  },
);
