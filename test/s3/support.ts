import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { CreateBucketCommand, ListMultipartUploadsCommand, S3Client } from '@aws-sdk/client-s3';
import { inject, onTestFinished } from 'vitest';

const { port: gateway, ...credentials } = inject('s3');
export const ENDPOINT = `http://127.0.0.1:${gateway}`;
export const MIB = 2 ** 20;

/** Everything is explicit, as the SDK's defaults look for a metadata service. */
export function clientAt(endpoint = ENDPOINT): S3Client {
  const client = new S3Client({
    endpoint,
    region: 'us-east-1',
    credentials,
    defaultsMode: 'legacy',
    forcePathStyle: true,
    maxAttempts: 1,
  });
  onTestFinished(() => client.destroy());
  return client;
}

export async function newBucket(): Promise<string> {
  const Bucket = `test-${crypto.randomUUID()}`;
  await clientAt().send(new CreateBucketCommand({ Bucket }));
  return Bucket;
}

export async function uploadsIn(Bucket: string): Promise<(string | undefined)[]> {
  const { Uploads = [] } = await clientAt().send(new ListMultipartUploadsCommand({ Bucket }));
  return Uploads.map((upload) => upload.Key);
}

export interface Proxy {
  readonly client: S3Client;
  readonly requests: IncomingMessage[];
  /** Returns true to keep the request from the gateway. */
  onRequest?(incoming: IncomingMessage, response: ServerResponse): boolean;
  /** Returns true if it has dealt with the response. */
  onAnswer?(
    incoming: IncomingMessage,
    answer: IncomingMessage,
    body: Buffer,
    response: ServerResponse,
  ): boolean;
}

/** A client whose requests pass through a loopback proxy that the test can make misbehave. */
export async function newProxy(): Promise<Proxy> {
  const server = createServer((incoming, response) => {
    proxy.requests.push(incoming);
    if (proxy.onRequest?.(incoming, response)) return;
    const { method, url: path, headers } = incoming;
    const outgoing = request({ host: '127.0.0.1', port: gateway, method, path, headers });
    outgoing.on('error', () => response.destroy());
    incoming.on('error', () => outgoing.destroy()).pipe(outgoing);
    outgoing.on('response', async (answer) => {
      const body = Buffer.concat(await answer.toArray().catch(() => []));
      if (proxy.onAnswer?.(incoming, answer, body, response)) return;
      response.writeHead(answer.statusCode as number, answer.headers).end(body);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  const proxy: Proxy = { client: clientAt(`http://127.0.0.1:${port}`), requests: [] };
  return proxy;
}

/** Sends the headers and half of each body above this size, then drops the connection. */
export function cutBodiesOver(size: number): NonNullable<Proxy['onAnswer']> {
  return (_, answer, body, response) => {
    if (answer.statusCode !== 206 || body.length <= size) return false;
    response.writeHead(206, answer.headers);
    response.write(body.subarray(0, body.length >> 1), () => response.destroy());
    return true;
  };
}

export async function inBatches<Item>(items: Item[], act: (item: Item) => Promise<unknown>) {
  for (let at = 0; at < items.length; at += 16)
    await Promise.all(items.slice(at, at + 16).map(act));
}
