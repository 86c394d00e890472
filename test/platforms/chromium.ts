// Serves a folder on loopback, and opens its page in Chromium.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { basename, extname, join } from 'node:path';
import type { Browser } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { run } from './commands';

/** No charset is named, as on many a server. */
const TYPES = { '.html': 'text/html', '.js': 'text/javascript' };

export const LAUNCH = {
  executablePath: process.env.CHROMIUM ?? run(['which', 'chromium']).stdout.trim(),
  args: ['--disable-gpu', '--disable-quic'],
};

export async function visit(folder: string, policy: string, host: Pick<Browser, 'newPage'>) {
  const server = createServer(async ({ url = '' }, response) => {
    const body = await readFile(join(folder, basename(url))).catch(() => '');
    const type = TYPES[extname(url)] ?? 'application/octet-stream';
    response.writeHead(200, { 'Content-Type': type, 'Content-Security-Policy': policy }).end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const page = await host.newPage();
  onTestFinished(async () => {
    await page.close();
    server.close();
  });
  const warnings: string[] = [];
  page.on('console', (message) => message.type() === 'warning' && warnings.push(message.text()));
  page.on('pageerror', (error) => warnings.push(`${error}`));
  await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/index.html`);
  return { page, warnings };
}
