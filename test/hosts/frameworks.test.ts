// The packed tarball in Next and Nitro, with the manual's recipes, each run from its output alone.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { kernels } from '../../dist';
import { ROOT, run } from '../platforms/commands';
import { projectWith, QUIET, ROUND_TRIP, writeFiles } from './project';

const cwd = projectWith('frameworks');
const native = kernels().at(-1)?.instructionSet;
const manual = readFileSync(join(ROOT, 'docs', 'installing.md'), 'utf8');
const recipeFor = (file: string) =>
  new RegExp(`\`\`\`text\n(// ${file}\n[^]*?)\`\`\``).exec(manual)?.[1] as string;
const build = (...args: string[]) => run([process.execPath, ...args], { cwd, env: QUIET });

/** Runs a copy of the output, with the project out of reach as it is on another machine. */
async function deploy(output: string, script: string) {
  const folder = mkdtempSync(join(inject('scratch'), 'deployed-'));
  cpSync(join(cwd, output), folder, { recursive: true, verbatimSymlinks: true });
  renameSync(cwd, `${cwd}-away`);
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  const env = {
    PATH: process.env.PATH,
    ...QUIET,
    PORT: `${port}`,
    HOST: '127.0.0.1',
    HOSTNAME: '127.0.0.1',
  };
  const server = spawn(process.execPath, [script], { cwd: folder, env });
  let log = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (text) => (log += text));
  onTestFinished(() => {
    server.kill('SIGKILL');
    renameSync(`${cwd}-away`, cwd);
  });
  const get = async (path: string) => {
    const response = await vi.waitFor(() => fetch(`http://127.0.0.1:${port}/${path}`), 60_000);
    expect(response.status, log).toBe(200);
    return response.json();
  };
  return { folder, get, log: () => log };
}

const route = `${ROUND_TRIP} export const dynamic = 'force-dynamic'; export const GET = async () => Response.json(await roundTrip());`;

test.each([
  ['--turbopack', true],
  ['--webpack', true],
  ['--turbopack', false],
  ['--webpack', false],
])("Next's standalone output, built with %s; with the recipe: %s", async (bundler, hasRecipe) => {
  rmSync(join(cwd, '.next'), { recursive: true, force: true });
  writeFiles(cwd, {
    'next.config.mjs': hasRecipe
      ? recipeFor('next.config.mjs')
      : "export default { output: 'standalone' };",
    'app/node/route.js': route,
    'app/edge/route.js': `${route} export const runtime = 'edge';`,
  });
  build('node_modules/next/dist/bin/next', 'build', bundler);
  const { get, log } = await deploy('.next/standalone', 'server.js');
  const text = 'the only copy';
  expect(await get('node')).toMatchObject({ text, kernel: hasRecipe ? native : 'wasm128' });
  if (hasRecipe) expect(log()).not.toContain('fallback');
  else
    await vi.waitFor(() =>
      expect(log()).toMatch(/serverExternalPackages.*outputFileTracingIncludes/),
    );
  expect(await get('edge')).toMatchObject({
    text,
    kernel: expect.stringMatching(/^(wasm128|js)$/),
  });
});

test('Nitro, with the unstorage driver mounted from its config', async () => {
  writeFiles(cwd, {
    'nitro.config.mjs': recipeFor('nitro.config.mjs'),
    'routes/kept.js': `${ROUND_TRIP} export default defineEventHandler(async () => {
      await useStorage('objects').setItemRaw('k', Buffer.alloc(100_000, 'a'));
      return { ...(await roundTrip()), length: (await useStorage('objects').getItemRaw('k')).length };
    });`,
  });
  build('node_modules/nitropack/dist/cli/index.mjs', 'build');
  const { folder, get, log } = await deploy('.output', 'server/index.mjs');
  expect(await get('kept')).toMatchObject({ kernel: native, length: 100_000 });
  expect(log()).not.toContain('fallback');
  expect(readdirSync(join(folder, 'c'), { recursive: true }).join()).toMatch(/\.2\.shard/);
});
