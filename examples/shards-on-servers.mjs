// Keeps an object's shards on ten small HTTP servers, reads a range with one of them down, and refills
// it. The placement is this program's own: shard n lies on server n.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { createShardCoder, openShards } from 'shardwright/shards';

/** Stands for a storage node: PUT, HEAD, and GET with a range. */
async function startServer() {
  const blobs = new Map();
  const server = createServer(async (request, response) => {
    if (request.method === 'PUT') blobs.set(request.url, await buffer(request));
    const blob = blobs.get(request.url);
    if (!blob) return response.writeHead(404).end();
    const [, start, end] = /^bytes=(\d+)-(\d+)$/.exec(request.headers.range) ?? [];
    if (start) return response.writeHead(206).end(blob.subarray(Number(start), Number(end) + 1));
    response.writeHead(204, { 'x-size': blob.length }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}/photo`,
    stop: () => server.close().closeAllConnections(),
  };
}

async function ask(url, options) {
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response;
}

let fetched = 0;

/** Null for a server that is down, or does not have the shard. */
async function sourceAt({ url }) {
  const head = await ask(url, { method: 'HEAD' }).catch(() => null);
  if (!head) return null;
  return {
    size: Number(head.headers.get('x-size')),
    async read(position, length, { signal }) {
      fetched += length;
      const headers = { range: `bytes=${position}-${position + length - 1}` };
      return (await ask(url, { headers, signal })).arrayBuffer();
    },
  };
}

const open = async () => openShards(await Promise.all(servers.map(sourceAt)));

// Each half of the data has a parity of its own, so a lost shard is rebuilt from three others.
const coder = createShardCoder({ spec: { code: 'lrc', data: 6, groups: 2, globalParity: 2 } });
const servers = await Promise.all(Array.from({ length: coder.disks }, startServer));
const content = randomBytes(12e6);
const shards = coder.encode(content);
await Promise.all(servers.map(({ url }, n) => ask(url, { method: 'PUT', body: shards[n] })));

servers[0].stop();
const set = await open();
const range = await set.read({ start: 1000, end: 1999 });
console.log('the range is right:', content.subarray(1000, 2000).equals(range));
console.log(`fetched ${Math.round(fetched / 1e3)} KB of ${set.info.length / 1e6} MB`);

fetched = 0;
servers[0] = await startServer();
await ask(servers[0].url, { method: 'PUT', body: set.rebuild(0), duplex: 'half' });
console.log(`refilled from ${Math.round(fetched / 1e6)} MB`);
console.log((await (await open()).verify({ deep: true })).health);

for (const server of servers) server.stop();
