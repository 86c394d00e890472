// Vitest's global set-up: a throwaway Ceph cluster on loopback, with one monitor, one OSD that
// keeps its data in memory, and the S3 gateway.
import { type ChildProcess, execFile, spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { TestProject } from 'vitest/node';

const HOST = '127.0.0.1';
const PATIENCE_MS = 120_000;

declare module 'vitest' {
  interface ProvidedContext {
    s3: { port: number; accessKeyId: string; secretAccessKey: string };
  }
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

function configuration(folder: string, fsid: string, monitor: string, port: number): string {
  return `[global]
fsid = ${fsid}
mon host = ${monitor}
public addr = ${HOST}
cluster addr = ${HOST}
ms bind msgr1 = false
auth cluster required = none
auth service required = none
auth client required = none
# The gateway hangs on the default, which is a mode that needs authentication.
ms mon client mode = crc
run dir = ${folder}
crash dir = ${folder}
admin socket =
log file =
mon cluster log file = ${folder}/cluster.log
mon data = ${folder}/mon
mon data avail crit = 0
mon allow pool size one = true
osd data = ${folder}/osd
osd objectstore = memstore
memstore device bytes = ${4 * 2 ** 30}
osd pool default size = 1
osd pool default min size = 1
osd pool default pg num = 1
osd pool default pgp num = 1
osd pool default pg autoscale mode = off
osd crush chooseleaf type = 0
rgw data = ${folder}/rgw
rgw frontends = beast endpoint=${HOST}:${port}
rgw thread pool size = 32
`;
}

class Cluster {
  readonly folder = mkdtempSync(join(tmpdir(), 'shardwright-ceph-'));
  readonly file = join(this.folder, 'ceph.conf');
  readonly #children: ChildProcess[] = [];
  readonly #failed = new AbortController();

  /** The kernel kills the child even if this process is killed with no chance to. */
  #tied(program: string, args: string[]): string[] {
    return ['--pdeathsig', 'KILL', program, ...args];
  }

  async run(program: string, ...args: string[]): Promise<void> {
    const running = promisify(execFile)('setpriv', this.#tied(program, args), {
      env: { ...process.env, CEPH_CONF: this.file },
      timeout: PATIENCE_MS,
      signal: this.#failed.signal,
    });
    this.#children.push(running.child);
    await running;
  }

  start(program: string, ...args: string[]): void {
    const child = spawn('setpriv', this.#tied(program, ['-f', '-c', this.file, ...args]), {
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let output = '';
    child.stderr.on('data', (text) => {
      output = (output + text).slice(-4000);
    });
    child.on('close', () => this.#failed.abort(new Error(`${program} ended:\n${output}`)));
    this.#children.push(child);
  }

  async untilAnswering(port: number): Promise<void> {
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(200)) {
      this.#failed.signal.throwIfAborted();
      const signal = AbortSignal.timeout(5000);
      const response = await fetch(`http://${HOST}:${port}`, { signal }).catch(() => undefined);
      await response?.arrayBuffer();
      if (response?.ok) return;
    }
    throw new Error('The gateway did not come up');
  }

  /** Synchronous, so that it can run as the process exits. No data is worth a clean shutdown. */
  readonly stop = (): void => {
    for (const child of this.#children) child.kill('SIGKILL');
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  };
}

export default async function setup(project: TestProject): Promise<() => void> {
  for (const program of ['radosgw', 'ceph-mon', 'ceph-osd', 'setpriv']) {
    if (spawnSync(program, ['--version']).error) {
      throw new Error(`${program} is missing: apt-get install radosgw ceph-mon ceph-osd`);
    }
  }
  const [monitorPort, port] = await freePorts(2);
  const [fsid, osd, accessKeyId, secretAccessKey] = Array.from({ length: 4 }, () => randomUUID());
  const monitor = `[v2:${HOST}:${monitorPort}]`;
  const cluster = new Cluster();
  process.once('exit', cluster.stop);
  try {
    const { folder, file } = cluster;
    const map = join(folder, 'monmap');
    writeFileSync(file, configuration(folder, fsid, monitor, port));
    for (const name of ['mon', 'osd', 'rgw']) mkdirSync(join(folder, name));
    await cluster.run('monmaptool', '--create', '--fsid', fsid, '--addv', 'a', monitor, map);
    await cluster.run('ceph-mon', '-i', 'a', '--mkfs', '--monmap', map);
    cluster.start('ceph-mon', '-i', 'a');
    await cluster.run('ceph', 'osd', 'new', osd);
    await cluster.run('ceph-osd', '-i', '0', '--mkfs', '--osd-uuid', osd);
    cluster.start('ceph-osd', '-i', '0');
    cluster.start('radosgw');
    await cluster.untilAnswering(port);
    const user = ['--uid=tests', '--display-name=tests', '--max-buckets=0'];
    const keys = [`--access-key=${accessKeyId}`, `--secret-key=${secretAccessKey}`];
    await cluster.run('radosgw-admin', 'user', 'create', ...user, ...keys);
  } catch (error) {
    cluster.stop();
    throw error;
  }
  project.provide('s3', { port, accessKeyId, secretAccessKey });
  return cluster.stop;
}
