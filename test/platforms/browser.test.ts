// The package and the example page in Chromium.
import { createHash } from 'node:crypto';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { Random } from '../support/random';
import { LAUNCH, visit } from './chromium';
import { installed, ROOT, run } from './commands';

const project = inject('project');
const content = Buffer.from(new Random(3).bytes(2_000_003));
let browser: Browser;

beforeAll(async () => {
  browser = await chromium.launch(LAUNCH);
});
afterAll(() => browser.close());

/** For this platform esbuild refuses any Node module, and supplies no shim. */
function bundled(entry: string): string {
  const folder = mkdtempSync(join(inject('scratch'), 'site-'));
  const outfile = join(folder, 'bundle.js');
  const { warnings } = buildSync({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: 'browser',
  });
  expect(warnings).toEqual([]);
  return folder;
}

test.each([
  ["script-src 'self' 'wasm-unsafe-eval'", 'wasm128'],
  ["script-src 'self'", 'js'],
])("under %s, a page and its worker read the command's shards on %s", async (policy, kernel) => {
  const cwd = bundled(join(project, 'in-browser.mjs'));
  writeFileSync(join(cwd, 'index.html'), '<!doctype html><script src="bundle.js"></script>');
  writeFileSync(join(cwd, 'file'), content);
  run(
    [process.execPath, installed(project, 'bin', 'shardwright.js'), 'encode', 'file', '-o', '.'],
    { cwd },
  );

  const { page, warnings } = await visit(cwd, policy, browser);
  const digest = createHash('sha256').update(content).digest('hex');
  const expected = {
    engine: 'fallback',
    intact: true,
    kernel,
    digests: [digest, digest],
    damage: ['checksum', 'missing'],
  };
  expect(await page.evaluate(() => globalThis.findings)).toEqual([expected, expected]);
  const reason = expect.stringMatching(/JavaScript fallback.*Content Security.*wasm-unsafe-eval/is);
  await expect.poll(() => warnings).toEqual(kernel === 'js' ? [reason, reason] : []);
});

test("the Clay module gives a page the package's chunks and roots", async () => {
  const script = (
    name: string,
  ) => `import('${name}').then(async ({ createEncoder, createDecoder }) => {
    const shape = { n: 16, k: 10, d: 13, chunkSizeBytes: 8192, erasedChunkIndexes: [0, 9, 12] };
    const content = new Uint8Array(81_920).map((_, at) => (at * at) % 251);
    const { chunks } = (await createEncoder(shape)).erasureCode(content);
    const decoder = await createDecoder(shape);
    decoder.decode(chunks.filter((_, at) => !shape.erasedChunkIndexes.includes(at)), shape);
    return [...decoder.getChunkMerkleRoots(), chunks[15]].join(' ');
  })`;
  const entry = join(project, 'clay-page.mjs');
  writeFileSync(entry, `globalThis.findings = ${script('shardwright/compat/clay-codes')}`);
  const folder = bundled(entry);
  writeFileSync(join(folder, 'index.html'), '<!doctype html><script src="bundle.js"></script>');
  const { page } = await visit(folder, "script-src 'self' 'wasm-unsafe-eval'", browser);
  const original = `${script('@shelby-protocol/clay-codes')}.then(console.log)`;
  const { stdout } = run([process.execPath, '-e', original], { cwd: join(ROOT, 'test', 'peers') });
  expect(await page.evaluate(() => globalThis.findings)).toBe(stdout.trim());
});

test('1 GiB goes from a Blob to web streams in flat memory, and a range comes back from Blobs', async () => {
  const folder = bundled(join(project, 'large-blob.mjs'));
  writeFileSync(join(folder, 'index.html'), '<!doctype html><script src="bundle.js"></script>');
  // With a profile, the page's files are on disk and not in memory.
  const profile = join(folder, 'profile');
  const context = await chromium.launchPersistentContext(profile, {
    ...LAUNCH,
    args: [...LAUNCH.args, '--enable-precise-memory-info', '--js-flags=--expose-gc'],
  });
  onTestFinished(async () => {
    await context.close();
    rmSync(profile, { recursive: true });
  });
  const { page } = await visit(folder, "script-src 'self' 'wasm-unsafe-eval'", context);
  const { held, ...found } = await page.evaluate(() => globalThis.codeLargeBlob(2 ** 30));
  expect(found).toEqual({
    lengths: [2 ** 30, 2 ** 30, 1e6],
    isRight: true,
    refusal: expect.stringContaining('has been read already'),
  });
  // A sixteenth of the content is coded between two of these.
  expect(held).toHaveLength(16);

  expect(Math.max(...held)).toBeLessThan(2 ** 30 / 16);
});

test('the example page gives a file back until too many shards are gone', async () => {
  const example = join(ROOT, 'examples', 'browser');
  const folder = bundled(join(example, 'page.mjs'));
  copyFileSync(join(example, 'index.html'), join(folder, 'index.html'));
  const { page } = await visit(folder, "script-src 'self' 'wasm-unsafe-eval'", browser);
  await page.setInputFiles('input', {
    name: 'holiday.jpg',
    mimeType: 'image/jpeg',
    buffer: content,
  });
  const shard = (disk: number) => page.locator('#shards button').nth(disk);

  for (const disk of [0, 3, 3, 7, 12]) await shard(disk).click();
  await page.getByText('from 10 sound shards').waitFor();
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  const [download] = await Promise.all([page.waitForEvent('download'), page.click('a')]);
  expect(download.suggestedFilename()).toBe('holiday.jpg');
  expect(readFileSync(await download.path()).equals(content)).toBe(true);

  await shard(1).click();
  await page.getByText('cannot be restored').waitFor();
  expect(await page.isVisible('a')).toBe(false);
});
