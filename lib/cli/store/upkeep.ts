// status, verify and repair of a store, with exit codes that a scheduled job can act on.

import { codeFor } from '../../codes';
import { listOf, messageOf } from '../../errors';
import { Planner } from '../../planner/planner';
import type { DiskStatus, ObjectReport, ScanOptions, StoreReport, StoreStatus } from '../../store';
import { type Context, EXIT, EXIT_BY_HEALTH, type Outcome } from '../outcome';
import { formatBytes, type Line, plural } from '../terminal';
import type { ConfiguredStore } from './config';

export interface StoreFlags extends Record<string, unknown> {
  readonly config?: string;
  readonly contentType?: string;
  readonly meta?: Record<string, string>;
  readonly output?: string;
  readonly force?: boolean;
  readonly delimiter?: string;
  readonly after?: string;
  readonly limit?: number;
  readonly concurrency?: number;
  readonly deep?: boolean;
  readonly adopt?: boolean;
  readonly recode?: boolean;
  readonly rollback?: boolean;
  readonly scrub?: boolean;
  readonly grace?: number;
}

export interface StoreContext extends Context, ConfiguredStore {
  readonly flags: StoreFlags;
  /** The disks as they were at the start. */
  readonly found: StoreStatus;
}

/** Returns whether any disk is out of use. */
export function warnOfDisks({ terminal, places }: StoreContext, { disks }: StoreStatus): boolean {
  const unused = disks.filter(({ state }) => state !== 'ok');
  for (const { disk, state, reason } of unused)
    terminal.warn(
      `${places[disk]} is not in ${state === 'read-only' ? 'full ' : ''}use: ${reason}`,
    );
  return unused.length > 0;
}

function diskLine(
  { disk, state, reason, needsRepair, latency, freeBytes }: DiskStatus,
  place: string,
): Line {
  const notes = [
    latency !== null && `${latency.toFixed(1)} ms`,
    freeBytes !== null && `${formatBytes(freeBytes)} free`,
    needsRepair && 'needs a repair',
    reason,
  ];
  const colour = state !== 'ok' ? 'red' : needsRepair ? 'yellow' : 'green';
  return [
    [`${String(disk).padStart(3)}  `],
    [state.padEnd(9), colour],
    [`  ${place}  ${notes.filter(Boolean).join(', ')}`],
  ];
}

export async function status({ store, found, places, terminal }: StoreContext): Promise<Outcome> {
  const { id, disks } = found;
  terminal.print([
    id ? `store ${id}` : 'no disk has a marker yet',
    ...disks.map((disk) => diskLine(disk, places[disk.disk])),
  ]);
  const inUse = new Set(
    disks.filter(({ state }) => state === 'ok' || state === 'read-only').map(({ disk }) => disk),
  );
  const isSound = disks.every(({ state, needsRepair }) => state === 'ok' && !needsRepair);
  const isReadable = new Planner(codeFor(store.spec)).decodesFrom(inUse);
  const health = isSound ? 'healthy' : isReadable ? 'damaged' : 'unrecoverable';
  return {
    exitCode: EXIT_BY_HEALTH[health],
    result: { id, disks: disks.map((disk) => ({ ...disk, place: places[disk.disk] })) },
  };
}

function objectLine({
  key,
  version,
  health,
  reason,
  olderVersion,
  damage,
  staleDisks,
  repairedDisks,
  isWhole,
}: ObjectReport): Line {
  const name = `${key ?? `a long key at version ${version}`}: `;
  if (health === 'unrecoverable') {
    if (isWhole) return [[name], [`rolled back to version ${olderVersion}`, 'yellow']];
    const advice = olderVersion
      ? `; version ${olderVersion} is whole, and repair --rollback restores it once every disk is here`
      : '';
    return [[name], ['unrecoverable', 'red'], [`: ${reason}${advice}`]];
  }
  const disks = new Set([
    ...staleDisks,
    ...damage.flatMap(({ source, disk }) => (source ?? disk ?? []) as number),
  ]);
  const notes = [
    disks.size > 0 && `damaged on disk ${listOf([...disks].sort((a, b) => a - b))}`,
    repairedDisks.length > 0 &&
      (isWhole ? 'repaired' : `repaired on disk ${listOf(repairedDisks)}`),
    reason,
  ];
  return [[name], [notes.filter(Boolean).join('; ') || 'healthy', isWhole ? 'green' : 'yellow']];
}

/** Prints each finding as it comes, and says where to resume if the scan is cut off. */
async function scan(
  { flags, found, terminal, signal }: StoreContext,
  run: (options: ScanOptions) => Promise<StoreReport>,
): Promise<StoreReport> {
  let last: string | undefined;
  const onProgress: ScanOptions['onProgress'] = ({ key, checked, report }) => {
    last = key;
    if (report.health !== 'healthy' || !report.isWhole) terminal.print([objectLine(report)]);
    terminal.showStatus(() => `${plural(checked, 'key')}  ${key}`);
  };
  try {
    const report = await run({
      after: flags.after,
      concurrency: flags.concurrency,
      onProgress,
      signal,
    });
    terminal.print(report.objects.filter(({ key }) => key === null).map(objectLine));
    return report;
  } catch (error) {
    // A disk that is being backfilled needs one pass over all keys.
    const isResumable = found.disks.every(
      ({ state, needsRepair }) => state !== 'blank' && !needsRepair,
    );
    if (last !== undefined && isResumable)
      terminal.warn(`to go on from here, add --after ${JSON.stringify(last)}`);
    throw error;
  }
}

function countsOf({ objects }: StoreReport): { lost: number; damaged: number; left: number } {
  const lost = objects.filter(
    ({ health, isWhole }) => health === 'unrecoverable' && !isWhole,
  ).length;
  const damaged = objects.filter(({ health }) => health === 'damaged').length;
  return { lost, damaged, left: objects.filter(({ isWhole }) => !isWhole).length - lost };
}

export async function verify(context: StoreContext, key?: string): Promise<Outcome> {
  const { store, flags, found, terminal } = context;
  const lacksDisks = warnOfDisks(context, found);
  const report = await scan(context, (options) =>
    store.verify(key, { ...options, deep: flags.deep }),
  );
  const { lost, damaged } = countsOf(report);
  terminal.print([
    `checked ${plural(report.checked, 'key')}: ${damaged} damaged, ${lost} unrecoverable`,
    ...(report.margin === null
      ? []
      : [`the weakest survives the loss of ${plural(report.margin, 'more disk')}`]),
  ]);
  if (lost > 0) terminal.fail(`${plural(lost, 'key')} cannot be read`);
  else if (damaged > 0)
    terminal.warn(`${plural(damaged, 'key')} can be repaired; run "shardwright store repair"`);
  return {
    exitCode: Math.max(EXIT_BY_HEALTH[report.health], lacksDisks ? EXIT.repairable : EXIT.fine),
    result: report,
  };
}

export async function repair(context: StoreContext, key?: string): Promise<Outcome> {
  const { store, flags, terminal, signal } = context;
  const { adopt, recode, rollback, scrub, grace } = flags;
  const failures = new Map<number, unknown>();
  store.on(
    'diskError',
    ({ disk, operation, error }) =>
      ['write', 'clearUnfinished'].includes(operation) && failures.set(disk, error),
  );
  const report = await scan(context, (options) =>
    store.repair(key, { ...options, adopt, recode, rollback, scrub, grace }),
  );
  const after = await store.status({ signal });
  const isOutOfSync = key === undefined && after.disks.some(({ needsRepair }) => needsRepair);
  const lacksDisks = warnOfDisks(context, after) || isOutOfSync;
  if (isOutOfSync) terminal.warn('a disk still needs a repair of all keys, from the start');
  for (const { disk } of context.found.disks.filter(
    ({ disk, state }) => state === 'blank' && after.disks[disk].state === 'ok',
  ))
    terminal.warn(
      `${context.places[disk]} was blank and has been taken in; check that it is mounted`,
    );
  for (const [disk, error] of failures)
    terminal.warn(`${context.places[disk]} failed a write: ${messageOf(error)}`);
  const { lost, damaged, left } = countsOf(report);
  const extras = `${recode ? `, recoded ${report.recoded}` : ''}, cleared ${plural(report.cleared, 'leftover')}`;
  terminal.print([
    `checked ${plural(report.checked, 'key')}: ${damaged} damaged, ${lost} unrecoverable${extras}`,
  ]);
  if (lost > 0) terminal.fail(`${plural(lost, 'key')} cannot be read`);
  if (damaged > left) terminal.warn(`repaired ${plural(damaged - left, 'damaged key')}`);
  const hint = scrub === false ? '; run repair without --no-scrub' : '';
  if (left > 0)
    terminal.fail(`${plural(left, 'key')} can be read, but could not be made whole${hint}`);
  return {
    exitCode: lost > 0 ? EXIT.unrecoverable : left > 0 || lacksDisks ? EXIT.repairable : EXIT.fine,
    result: report,
  };
}
