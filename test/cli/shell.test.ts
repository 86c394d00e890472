// The command as a shell hands it things: several files, pipes, raw bytes and hangups.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { blockAt, expectBytes, flip, makeSet, noise, scratch } from '../shards/support/sets';
import { COMMAND, run } from './run';

function inShell(cwd: string, script: string) {
  const env = { ...process.env, TMPDIR: scratch() };
  const result = spawnSync(
    'bash',
    ['-c', `sw() { "${process.execPath}" "${COMMAND}" "$@"; }\n${script}`],
    { cwd, env, encoding: 'utf8', timeout: 170_000 },
  );
  expect(readdirSync(env.TMPDIR)).toEqual([]);
  return result;
}

test('several files in one call, with the worst exit code', async () => {
  const { root, content } = await makeSet();
  writeFileSync(join(root, 'b'), 'text');
  const json = (line: string) => JSON.parse(run(root, [...line.split(' '), '--json']).out);
  expect(json('encode data none b -o shards')).toMatchObject({
    exitCode: 6,
    sets: [{ name: 'b', source: 'b' }],
    failed: [
      { source: 'data', error: { code: 'ERR_EXISTS' } },
      { source: 'none', error: { code: 'ERR_IO' } },
    ],
  });
  expect(json('decode shards --all -o out/')).toMatchObject({
    ok: true,
    failed: [],
    sets: [{ output: join('out', 'b') }, {}],
  });
  expectBytes(readFileSync(join(root, 'out', 'data')), content);
  for (const line of [
    'encode data b --name x -o s',
    'encode data - -o s',
    'decode shards --all -o -',
  ])
    expect(json(line), line).toMatchObject({ exitCode: 3 });
});

test('names in a spec may be in any case', () => {
  const { out } = run(scratch(), [
    'explain',
    '--json',
    '--spec',
    '{"code": "RS", "data": 3, "parity": 2, "matrix": "Cauchy"}',
  ]);
  expect(JSON.parse(out).spec).toMatchObject({ code: 'reed-solomon', matrix: 'cauchy' });
});

describe.runIf(process.platform === 'linux')('in bash', () => {
  test('shards may come from pipes, also beside files', async () => {
    const { root, content } = await makeSet();
    const { status, stdout } = inShell(
      root,
      'sw decode <(cat shards/*1.shard) <(cat shards/*5.shard) <(true) shards/*[23].shard -o out --json',
    );
    expect([status, JSON.parse(stdout).shards[0].path]).toEqual([
      0,
      expect.stringMatching(/^\/dev\/fd/),
    ]);
    expectBytes(readFileSync(join(root, 'out')), content);
  });

  test.each([
    ['has no writer', 'mkfifo p'],
    ['stops half way', 'mkfifo p; exec 3<> p; head -c 5000 shards/*0.shard >&3'],
  ])('decode goes on without a pipe that %s', async (_, prepare) => {
    const { root, content } = await makeSet();
    const { status, stderr } = inShell(
      root,
      `${prepare}; sw decode p <(cat shards/*1.shard) shards/*[345].shard -o - > out`,
    );
    expect([status, stderr]).toEqual([
      0,
      expect.stringContaining('p was not used: the pipe has stalled'),
    ]);
    expectBytes(readFileSync(join(root, 'out')), content);
  });

  test('a slow pipe is waited for where damage makes it needed', async () => {
    const { root, content, shards } = await makeSet();
    flip(shards[2], blockAt(1));
    const slow =
      '<(timeout 100 bash -c "until grep -qs waiting log; do sleep 0.05; done"; cat shards/*0.shard)';
    expect(inShell(root, `sw decode ${slow} shards/*[2345].shard -o out 2> log`).status).toBe(0);
    expectBytes(readFileSync(join(root, 'out')), content);
  });

  test('one writer may feed more named pipes than Node has threads, last first', async () => {
    const { root } = await makeSet(noise(1e6));
    const script = `mkfifo p{0..5}; for n in {5..0}; do cat shards/*$n.shard > p$n; done & sw verify p?`;
    expect(inShell(root, script)).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('healthy'),
    });
  });

  test('an argument that is not UTF-8 is called that', async () => {
    const { root } = await makeSet();
    const { stderr } = inShell(
      root,
      `cp data $'ol\\xe9'; sw encode ol* -o s; sw decode shards -o $'x\\xe9'; sw verify ol*`,
    );
    expect(stderr.match(/not to be UTF-8/g)).toHaveLength(3);
  });

  test('under setsid, as the manual has it, it outlives a hangup of its shell', async () => {
    const { root } = await makeSet();
    const script = `
      mkfifo source; set -m
      (setsid -f "${process.execPath}" "${COMMAND}" encode source -o s --json > report; sleep 100) > /dev/null 2>&1 &
      exec 3> source; kill -HUP -- -$!; cat data >&3; exec 3>&-
      timeout 100 bash -c 'until grep -q "^}" report; do sleep 0.05; done'; cat report`;
    expect(JSON.parse(inShell(root, script).stdout)).toMatchObject({ ok: true });
  });
});
