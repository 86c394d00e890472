// The one cache behind the functions that take their options anew with every call.
import { codeFor } from '../codes';
import { BoundedCache } from '../support/bounded-cache';
import { Workspace, type WorkspaceOptions } from './workspace';

const workspaces = new BoundedCache<string, Workspace>(8, 2 ** 22);

/** Whether its JSON says all that there is to it. A valid spec nests only a few levels. */
function isPlain(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object') return typeof value === 'string' || Number.isFinite(value);
  if (value === null || depth > 4) return false;
  if (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype) return false;
  return Object.values(value).every((item) => isPlain(item, depth + 1));
}

/** Throws as `createShardCoder` does. Any other fields among the options are left alone. */
export function sharedWorkspace(options: WorkspaceOptions): Workspace {
  const { blockSize, sectorSize, engine, kernel, threads } = options;
  const settings = [blockSize, sectorSize, engine, kernel, threads];
  if (!settings.every((value) => value === undefined || isPlain(value)))
    return new Workspace(options);
  const spec =
    options.spec === undefined || isPlain(options.spec) ? options.spec : codeFor(options.spec).spec;
  const key = JSON.stringify([spec, settings]);
  return workspaces.get(key) ?? workspaces.set(key, new Workspace(options), key.length);
}
