// A store's disks and settings, and how to ask several disks at once when some may fail or stall.
import type { EventEmitter } from 'node:events';
import { range } from '../../algebra/integers';
import { codeOf } from '../../errors';
import { sharedController } from '../../io/signals';
import type { ShardSet } from '../../shards/format/shard-set';
import { Notifier } from '../../support/waiting';
import type { Disk } from '../backends/disk';
import { Identity } from '../membership/identity';
import { writeMarker } from '../membership/markers';
import type { Quorums } from '../quorum';
import type { StoreEvents } from '../types';
import { isOwnTrouble, isReadOnly, Silence } from './failures';
import { DiskHealth, type Operation } from './health';

/** How many read deadlines a disk that was slow or failed is remembered for. */
const DEADLINES_IN_DOUBT = 20;
/** The share of a read deadline that such a disk gets, to show that it is back. */
const PATIENCE_IN_DOUBT = 1 / 10;

export interface Settings {
  /** A set in the store's code, which says how many shards of a new object decode, and which. */
  readonly layout: ShardSet;
  readonly readDeadline: number;
  readonly writeDeadline: number;
  readonly timeout: number;
  readonly id: string | undefined;
  readonly blankDisks: 'adopt' | 'refuse';
}

/** How long to wait for disks. */
export interface Listening {
  /** With this many answers, the other disks get `patience` more milliseconds. */
  readonly enough: number;
  readonly patience: number;
  readonly signal: AbortSignal | undefined;
}

export interface Question<Answer> extends Listening {
  readonly operation: Operation;
  /** All by default. */
  readonly disks?: readonly number[];
  /** The signal aborts if the answer is no longer wanted. */
  ask(disk: Disk, index: number, signal: AbortSignal): Promise<Answer>;
  /** Whether to return as soon as there can no longer be enough. */
  readonly givesUpEarly?: boolean;
  /** In place of the store's, for work that takes longer the more there is. */
  readonly timeout?: number;
  /** It makes no new call of a disk, or sees to the disk's cap by itself. */
  readonly isUncapped?: boolean;
}

export interface Replies<Answer> {
  readonly answers: Map<number, Answer>;
  /** For every disk that was asked and is not among the answers. */
  readonly errors: Map<number, unknown>;
}

export class DiskArray {
  readonly all: readonly number[];
  readonly health: readonly DiskHealth[];
  readonly identity: Identity;
  /** Counts the missed deadlines of disks that may only have paused. */
  pauses = 0;
  #ownTrouble: { error: unknown } | undefined;

  constructor(
    readonly disks: readonly Disk[],
    readonly quorums: Quorums,
    readonly settings: Settings,
    private readonly events: EventEmitter<StoreEvents>,
  ) {
    this.all = range(0, disks.length);
    this.health = disks.map(() => new DiskHealth(DEADLINES_IN_DOUBT * settings.readDeadline));
    this.identity = new Identity(this, settings.id);
  }

  forReading(signal: AbortSignal | undefined): Listening {
    return { enough: this.quorums.read, patience: this.settings.readDeadline, signal };
  }

  forWriting(signal: AbortSignal | undefined): Listening {
    return { enough: this.quorums.write, patience: this.settings.writeDeadline, signal };
  }

  forUpkeep(signal: AbortSignal | undefined): Listening {
    return { enough: this.quorums.read, patience: this.settings.writeDeadline, signal };
  }

  /** A disk that wakes from standby may be silent for this long. */
  get longestPause(): number {
    return 4 * this.settings.writeDeadline;
  }

  /** A listener that throws must not break off a commit half way, so its error is raised apart. */
  emit<Name extends keyof StoreEvents>(name: Name, event: StoreEvents[Name][0]): void {
    try {
      (this.events as EventEmitter).emit(name, event);
    } catch (error) {
      queueMicrotask(() => {
        throw error;
      });
    }
  }

  noteFailure(disk: number, operation: Operation, error: unknown): void {
    if (isOwnTrouble(error)) this.#ownTrouble = { error };
    else if (codeOf(error) !== 'ERR_NOT_FOUND') this.health[disk]?.noteTrouble(operation);
    if (operation === 'write') this.health[disk].refusesWrites = isReadOnly(error);
    this.emit('diskError', { disk, operation, error });
  }

  noteSlow(disk: number, operation: Operation): void {
    this.health[disk]?.noteTrouble(operation);
    const isPause = (this.health[disk]?.troubledFor(operation) ?? 0) < this.longestPause;
    if (isPause && operation !== 'open') this.pauses++;
    this.emit('slowDisk', { disk });
  }

  /** The function tells what this process has run short of since, which would pass for damage. */
  watchOwnTrouble(): () => unknown {
    const before = this.#ownTrouble;
    return () => (this.#ownTrouble === before ? undefined : this.#ownTrouble?.error);
  }

  async askAll<Answer>(question: Question<Answer>): Promise<Replies<Answer>> {
    const { operation, disks = this.all, enough, patience, signal } = question;
    signal?.throwIfAborted();
    const replies: Replies<Answer> = { answers: new Map(), errors: new Map() };
    if (disks.length === 0) return replies;
    const pending = new Set(disks);
    const controller = sharedController();
    const notifier = new Notifier();
    for (const disk of pending) {
      const health = this.health[disk];
      const ask = async (): Promise<Answer> =>
        question.ask(this.disks[disk], disk, controller.signal);
      (question.isUncapped ? ask() : health.call(controller.signal, ask)).then(
        (answer) => {
          if (!pending.delete(disk)) return;
          health.noteAnswer(operation);
          if (replies.answers.set(disk, answer).size >= enough || pending.size === 0)
            notifier.notify();
        },
        (error) => {
          if (!pending.delete(disk)) return;
          replies.errors.set(disk, error);
          this.noteFailure(disk, operation, error);
          notifier.notify();
        },
      );
    }

    let deadline = performance.now() + (question.timeout ?? this.settings.timeout);
    const isHopeless = (): boolean =>
      question.givesUpEarly === true && replies.answers.size + pending.size < enough;
    try {
      while (pending.size > 0 && performance.now() < deadline && !isHopeless()) {
        if (replies.answers.size >= enough) {
          const areInDoubt = [...pending].every((disk) => this.health[disk].isInDoubt(operation));
          const wait = areInDoubt
            ? Math.min(patience, this.settings.readDeadline * PATIENCE_IN_DOUBT)
            : patience;
          deadline = Math.min(deadline, performance.now() + wait);
        }
        await notifier.wait(signal, deadline);
      }
      for (const disk of isHopeless() ? [] : pending) {
        this.noteSlow(disk, operation);
        replies.errors.set(disk, new Silence(disk));
      }
      return replies;
    } finally {
      const isAbandoning = pending.size > 0;
      pending.clear();
      if (isAbandoning) controller.abort();
    }
  }

  /** Returns the disks on which the work was done. */
  async writeEach(
    disks: readonly number[],
    listening: Listening,
    ask: Question<unknown>['ask'],
  ): Promise<number[]> {
    const enough = this.quorums.write - (this.all.length - disks.length);
    const { answers } = await this.askAll({ ...listening, operation: 'write', disks, ask, enough });
    return [...answers.keys()];
  }

  /** Returns whether all of these disks took it. */
  async mark(disks: readonly number[], name: string, listening: Listening): Promise<boolean> {
    const ask: Question<void>['ask'] = (disk, _, signal) => writeMarker(disk, name, signal);
    return (await this.writeEach(disks, listening, ask)).length === disks.length;
  }

  /** Removes what it can, and returns how many blobs that was. Repair finds the rest later. */
  async remove(
    blobs: readonly { readonly disk: number; readonly name: string }[],
  ): Promise<number> {
    let removed = 0;
    await this.askAll({
      operation: 'remove',
      disks: [...new Set(blobs.map(({ disk }) => disk))],
      ask: async (disk, index, signal) => {
        for (const { name } of blobs.filter((blob) => blob.disk === index)) {
          await disk.remove(name, { signal });
          removed++;
        }
      },
      enough: 0,
      patience: this.settings.writeDeadline,
      signal: undefined,
    });
    return removed;
  }
}
