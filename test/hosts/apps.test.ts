// The packed tarball in bundlers, a test runner, workerd and zone.js.
import { copyFileSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { type BuildOptions, buildSync } from 'esbuild';
import { chromium } from 'playwright-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { decodeShards } from '../../dist/shards';
import { LAUNCH, visit } from '../platforms/chromium';
import { ROOT, run } from '../platforms/commands';
import { projectWith, QUIET, ROUND_TRIP, writeFiles } from './project';

const cwd = projectWith('apps');
const node = (...args: string[]) => run([process.execPath, ...args], { cwd, env: QUIET });
const manual = readFileSync(join(ROOT, 'docs', 'installing.md'), 'utf8');

function expectRoundTrip({ shard, ...found }: { shard: number[] }, kernel: string): void {
  expect(found).toEqual({ kernel, text: 'the only copy' });
  const heard: string[] = [];
  decodeShards([Uint8Array.from(shard)], { onDamage: ({ kind }) => heard.push(kind) });
  expect(heard).toEqual(['missing', 'missing']);
}

function bundle(contents: string, options: BuildOptions) {
  const stdin = { contents, resolveDir: cwd };
  const result = buildSync({ stdin, bundle: true, format: 'esm', ...options });
  expect(result.warnings).toEqual([]);
  return result;
}

describe('a production build, served with no charset, writes shards that open elsewhere', () => {
  writeFiles(cwd, {
    'page.mjs': `${ROUND_TRIP} globalThis.findings = roundTrip();`,
    'index.html': '<!doctype html><script type="module" src="/page.mjs"></script>',
    'webpack/index.html': '<!doctype html><script src="main.js"></script>',
    'pack.cjs': `require('webpack')(
      { mode: 'production', entry: './page.mjs', output: { path: __dirname + '/webpack' }, performance: false },
      (error, stats) => console.log(error ?? stats.toString({ all: false, errors: true, warnings: true })),
    );`,
  });

  test.each([
    ['webpack', ['pack.cjs']],
    ['vite', ['node_modules/vite/bin/vite.js', 'build', '--outDir', 'vite', '--logLevel', 'warn']],
  ])('%s', async (name, command) => {
    const { stdout, stderr } = node(...command);
    expect(`${stdout}${stderr}`.trim()).toBe('');
    const browser = await chromium.launch(LAUNCH);
    onTestFinished(() => browser.close());
    const site = join(cwd, name);
    if (name === 'vite')
      for (const file of readdirSync(join(site, 'assets')))
        copyFileSync(join(site, 'assets', file), join(site, file));
    const { page, warnings } = await visit(site, "script-src 'self' 'wasm-unsafe-eval'", browser);
    const findings = await page.evaluate(() => globalThis.findings);
    expect(warnings).toEqual([]);
    expectRoundTrip(findings, 'wasm128');
  });
});

test('a bundle holds only what is imported, and has the sizes that the manual gives', () => {
  const sizesOf = (contents: string) => {
    const [file] = bundle(contents, { minify: true, write: false }).outputFiles ?? [];
    return [file.contents.length, gzipSync(file.contents).length].map((bytes) => bytes / 1000);
  };
  expect(sizesOf("export { ShardwrightError } from 'shardwright';")[0]).toBeLessThan(1);
  const forServer = bundle("export { ShardwrightError } from 'shardwright';", {
    platform: 'node',
    conditions: ['module', 'production'],
    minify: true,
    write: false,
  });
  expect(forServer.outputFiles?.[0].contents.length).toBeLessThan(1000);
  const sizes = sizesOf("export { createShardCoder } from 'shardwright/shards';");
  const stated =
    /only encodes is (\d+) KB, or (\d+) KB with gzip/.exec(manual.replace(/\s+/g, ' ')) ?? [];
  for (const [at, size] of sizes.entries())
    expect(size / Number(stated[at + 1]), `${sizes}`).toBeCloseTo(1, 1);
});

test('every entry has the same names in a bundle as in Node, and one instance in each', () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const names = Object.keys(exports)
    .filter((path) => !/json$|s3$/.test(path))
    .map((path) => `shardwright${path.slice(1)}`);
  const script = `${names.map((name, at) => `import * as entry${at} from '${name}';`).join('\n')}
    import required from './required.cjs';
    const keysOf = (object) => Object.keys(object).filter((key) => !/^(__esModule|module.exports)$/.test(key)).sort();
    const entries = [${names.map((_, at) => `entry${at}`)}];
    let error;
    try { entry1.createShardCoder(1); } catch (thrown) { error = thrown; }
    console.log(JSON.stringify([
      [error instanceof entry0.ShardwrightError, error instanceof required.ShardwrightError],
      entries.map((entry) => [keysOf(entry), typeof entry.default, keysOf(entry.default)]),
    ]));`;
  writeFiles(cwd, {
    'entries.mjs': script,
    'required.cjs': "module.exports = require('shardwright');",
  });
  bundle(script, { platform: 'node', outfile: join(cwd, 'out', 'entries.mjs') });
  const [direct, bundled] = ['entries.mjs', 'out/entries.mjs'].map((file) =>
    JSON.parse(node(file).stdout),
  );
  expect(direct[0]).toEqual([true, true]);
  expect(bundled).toEqual(direct);
});

test('the ES modules are native when a tool hands them to Node as they are', () => {
  writeFiles(cwd, { 'as-is.mjs': `${ROUND_TRIP} console.log((await roundTrip()).kernel);` });
  const { stdout, stderr } = node('--conditions=module', 'as-is.mjs');
  expect([stdout, stderr]).toEqual([node('as-is.mjs').stdout, '']);
});

test('workerd runs the SIMD kernel', () => {
  bundle(
    `${ROUND_TRIP} export default { test: async () => console.log(JSON.stringify(await roundTrip())) };`,
    {
      outfile: join(cwd, 'worker', 'worker.js'),
      conditions: ['workerd', 'worker', 'browser'],
      loader: { '.wasm': 'copy' },
      assetNames: '[name]',
    },
  );
  writeFiles(cwd, {
    'worker/config.capnp': `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [(name = "main", worker = (compatibilityDate = "2025-01-01", modules = [
        (name = "worker.js", esModule = embed "worker.js"), (name = "engine.wasm", wasm = embed "engine.wasm")]))]);`,
  });
  const workerd = join(cwd, 'node_modules', '@cloudflare', 'workerd-linux-64', 'bin', 'workerd');
  const { stdout, stderr } = run([workerd, 'test', 'worker/config.capnp'], { cwd });
  expectRoundTrip(JSON.parse(/\{"kernel.*\}/.exec(stdout + stderr)?.[0] ?? stderr), 'wasm128');
  // The binary is not also embedded.
  expect(statSync(join(cwd, 'worker', 'worker.js')).size).toBeLessThan(4e5);
});

const EVERY_FACE = `
  const { mkdtempSync } = require('node:fs');
  const { buffer } = require('node:stream/consumers');
  const { createShardCoder, openShards } = require('shardwright/shards');
  const { decodeStream } = require('shardwright/stream');
  const { createStore } = require('shardwright/store');
  const content = new Uint8Array(12e6).fill(7);
  const found = [];
  for (const engine of ['native', 'fallback']) {
    const coder = createShardCoder({ engine });
    const shards = (await coder.encodeAsync(content)).slice(2);
    found.push(await coder.decodeAsync(shards), await (await openShards(shards, { engine })).read());
    found.push(await buffer(decodeStream(shards, { engine })));
  }
  const folder = mkdtempSync('store-');
  const store = createStore({ spec: { code: 'raid5', data: 2 }, disks: [0, 1, 2].map((n) => folder + '/' + n) });
  await store.put('short', 'text');
  await store.put('long', content);
  found.push(await buffer(await store.get('long')));
  const outcome = [
    found.every((bytes) => Buffer.compare(bytes, content) === 0),
    String(await buffer(await store.get('short'))),
    (await store.verify({ deep: true })).health,
  ].join();`;

test('Jest, with jsdom and with fake timers', () => {
  const testOf = (before: string) =>
    `test('it', async () => { ${before} ${EVERY_FACE} expect(outcome).toBe('true,text,healthy'); }, 100_000);`;
  writeFiles(cwd, {
    // In two parts, since Vitest would obey the comment too.
    'jest/jsdom.test.js': `/** @jest${'-environment'} jsdom */\n${testOf('')}`,
    'jest/esm.test.mjs': `/** @jest${'-environment'} jsdom */
      import { createShardCoder, openShards } from 'shardwright/shards';
      test("jsdom's own files", async () => {
        const shards = await createShardCoder().encodeAsync(new File(['abc'], 'f'), { name: '\u00e9' });
        const set = await openShards(shards.map((shard) => new Blob([shard])));
        expect([set.info.name, ...(await set.read())]).toEqual(['\u00e9', 97, 98, 99]);
      });`,
    'jest/timers.test.js': testOf('jest.useFakeTimers();'),
  });
  const { stderr } = node(
    '--no-warnings=ExperimentalWarning',
    '--experimental-vm-modules',
    'node_modules/jest/bin/jest.js',
    '--runInBand',
    '--no-cache',
    '--no-watchman',
    '--roots',
    'jest',
  );
  expect(stderr).toMatch(/Tests: +3 passed, 3 total/);
  expect(stderr).not.toMatch(/Warning|did not exit/);
});

test("node:test's fake timers, from before the import", () => {
  writeFiles(cwd, {
    'mocked.cjs': `require('node:test').mock.timers.enable(); (async () => { ${EVERY_FACE} console.log(outcome); })();`,
  });
  expect(node('mocked.cjs').stdout).toBe('true,text,healthy\n');
});

test('zone.js', () => {
  writeFiles(cwd, {
    'zone.cjs': `require('zone.js/node'); (async () => { ${EVERY_FACE} console.log(outcome); })();`,
  });
  expect(node('zone.cjs').stdout).toBe('true,text,healthy\n');
});

test('two processes from one snapshot give different ids', () => {
  bundle(
    `// Node 20 lacks these while it builds a snapshot.
    const missing = ['Reversed', 'Sorted'].filter((name) => !Array.prototype['to' + name]);
    for (const name of missing)
      Array.prototype['to' + name] = function (order) { return [...this][name === 'Sorted' ? 'sort' : 'reverse'](order); };
    const coder = require('shardwright/shards').createShardCoder({ spec: { code: 'raid5', data: 2 }, kernel: 'js' });
    const id = () => coder.encode(new Uint8Array(1))[0].subarray(16, 32).join();
    id();
    for (const name of missing) delete Array.prototype['to' + name];
    require('node:v8').startupSnapshot.setDeserializeMainFunction(() => console.log(id()));`,
    { platform: 'node', format: 'cjs', outfile: join(cwd, 'snapshot.cjs') },
  );
  node('--snapshot-blob', 'app.blob', '--build-snapshot', 'snapshot.cjs');
  const ids = [1, 2].map(() => node('--snapshot-blob', 'app.blob').stdout);
  expect(ids[0].split(',')).toHaveLength(16);
  expect(ids[0]).not.toBe(ids[1]);
});

test("results need no cast in strict TypeScript, with the DOM's types and without Node's", () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    target: 'es2023',
    lib: ['es2023', 'dom'],
    types: [],
  };
  writeFiles(cwd, {
    'tsconfig.json': JSON.stringify({ compilerOptions, files: ['typed.mts'] }),
    'typed.mts': `
      import { createCodec } from 'shardwright';
      import { createShardCoder, decodeShards, encodeShardsAsync, openShards } from 'shardwright/shards';
      const [coder, codec] = [createShardCoder(), createCodec({ code: 'raid5', data: 2 })];
      const shards = coder.encode(new ArrayBuffer(9));
      const set = await openShards([new File([], 'a'), new DataView(new ArrayBuffer(1))]);
      new Blob([...shards, decodeShards(shards), ...(await encodeShardsAsync(new Blob([]))), await set.read()]);
      new Blob([...codec.allocate(1), ...codec.split(shards[0]), codec.join(shards, 1), ...coder.rebuild(shards)]);
      new Response(coder.decode(shards, { into: new Uint8Array(9) }));
      await coder.encodeStream(new Blob([]).stream(), [new WritableStream()]);
      // @ts-expect-error: shared memory is no body.
      new Response(coder.decode(shards, { into: new Uint8Array(new SharedArrayBuffer(9)) }));`,
  });
  expect(
    node(join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc'), '--project', '.').stdout,
  ).toBe('');
});
