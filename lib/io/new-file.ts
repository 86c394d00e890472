// A file on its way to its name, whose calls share trips with the others of its directory.
import { fchmod, fchown } from 'node:fs';
import { promisify } from 'node:util';
import { codeOf } from '../errors';
import { ignore } from '../support/waiting';
import type { Access } from './access';
import { FILE, type FileCall } from './file-calls';
import { attempt, ioError } from './file-io';
import type { FileQueue } from './file-queue';
import { replaceFile } from './replace';
import { removeQuietly } from './temporaries';

export class NewFile {
  #descriptor: number | undefined;
  #length = 0;

  constructor(
    private readonly path: string,
    private readonly temporary: string,
    private readonly queue: FileQueue,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async create(access: Access | undefined): Promise<void> {
    const { mode = 0o666, owner } = access ?? {};
    const descriptor = await this.#call(
      [FILE.create, this.temporary, mode & (access ? 0o664 : 0o666)],
      this.signal,
    );
    this.#descriptor = descriptor;
    if (!owner) return;
    // Where the group cannot be given, whichever it has must gain nothing.
    const narrow = (): Promise<void> =>
      promisify(fchmod)(descriptor, (mode & 0o604) | ((mode & 0o004) << 3));
    await this.queue
      .run(() => promisify(fchown)(descriptor, owner.uid, owner.gid).catch(narrow))
      .catch(ignore);
  }

  async write(chunk: Uint8Array): Promise<void> {
    const { length } = chunk;
    const count = await this.#call(
      [FILE.write, this.#descriptor as number, chunk, this.#length],
      this.signal,
    );
    if (count !== length) throw ioError('write', this.path, 'the system accepted no more bytes');
    this.#length += count;
  }

  /** Syncs it and gives it its name. Its folder is still to be synced. */
  async commit(): Promise<void> {
    const { path, temporary, queue, signal } = this;
    signal?.throwIfAborted();
    const descriptor = this.#descriptor as number;
    this.#descriptor = undefined;
    await this.#call([FILE.finish, descriptor], undefined);
    await this.#call([FILE.rename, temporary, path], signal).catch((error) => {
      // A share refuses for a moment while the file is open elsewhere, which this waits out.
      if (!['EPERM', 'EBUSY'].includes(codeOf(error?.cause) ?? '')) throw error;
      return queue.run(() => attempt('write', path, replaceFile(temporary, path)), signal);
    });
  }

  async discard(): Promise<void> {
    if (this.#descriptor !== undefined)
      await this.#call([FILE.close, this.#descriptor], undefined).catch(ignore);
    await this.queue.run(() => removeQuietly([this.temporary]));
  }

  async #call(call: FileCall, signal: AbortSignal | undefined): Promise<number> {
    const result = await this.queue.call<number>(call, this.path, signal);
    if (result !== undefined) return result;
    throw ioError('write', this.path, Object.assign(new Error('it has gone'), { code: 'ENOENT' }));
  }
}
