import { digestOf } from '../../../shared/digest.js';
import { FanoutError } from '../../../shared/errors.js';
import { StateDocuments } from '../../../shared/stores/state-document.js';
import type { StateStore, StateWrite } from '../../../shared/stores/state-store.js';
import { type Item, idOfItem } from '../item.js';

const FORMAT = 1;
const MOST_RACES = 50;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;

/** Changes wait in `live`, snapshots and replays of the mirror in `backlog`, and revalidated pages in `purge`. */
export const LANES = ['live', 'backlog', 'purge'] as const;
export type Lane = (typeof LANES)[number];

export interface Queued extends Item {
  /** It stands for the pages of a storm, so the whole CDN is purged after it. */
  readonly storm?: boolean;
}

interface Stored extends Queued {
  readonly queuedAt: number;
  /** Failures blamed on this item. With any, it is sent apart from the others. */
  readonly attempts: number;
  readonly notBefore: number;
  /** The pods that have it, while others do not. */
  readonly donePods?: readonly string[];
  /** Its purge is queued, though pods that serve no visitors still lack it. */
  readonly isPurged?: boolean;
}

export interface Entry extends Stored {
  readonly lane: Lane;
  readonly version: string;
}

/** The entry after a round that did not deliver it. `blamed` is false when it was not tried on its own. */
export function postponed(entry: Entry, blamed: boolean): Entry {
  const attempts = entry.attempts + Number(blamed);
  if (attempts === 0) return entry;
  const retryAt = Date.now() + Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** (attempts - 1));
  // Rounded, and without jitter, so that entries that failed together are retried in one request.
  return { ...entry, attempts, notBefore: Math.ceil(retryAt / FIRST_RETRY_MS) * FIRST_RETRY_MS };
}

function keyOf(item: Item): string {
  return digestOf(idOfItem(item));
}

/**
 * What one site is owed, one state entry per path or tag. Queuing an item again gives it a new version, so a sender
 * that read the earlier one cannot remove it, and it is sent again.
 */
export class Outbox {
  constructor(
    private readonly store: StateStore,
    private readonly site: string,
  ) {}

  async add(lane: Lane, items: Iterable<Queued>): Promise<void> {
    const documents = this.documents(lane);
    let left = [...new Map([...items].map((item) => [keyOf(item), item]))];
    for (let races = 0; left.length > 0; races++) {
      if (races === MOST_RACES) throw new FanoutError('conflict', 'Too many writers are changing an outbox.');
      const found = await this.store.get(
        documents.space,
        left.map(([key]) => key),
      );
      const writes = left.map(([key, { kind, value, storm }], at): StateWrite => {
        const earlier = found[at] && documents.decode(found[at].value);
        const queuedAt = earlier?.queuedAt ?? Date.now();
        const attempts = Math.min(earlier?.attempts ?? 0, 1);
        const stored = { kind, value, storm: storm || earlier?.storm, queuedAt, attempts, notBefore: 0 };
        return { key, expected: found[at]?.version, value: documents.encode(stored) };
      });
      const won = await this.store.swap(documents.space, writes);
      left = left.filter((_, at) => !won[at]);
    }
  }

  async *entries(lane: Lane): AsyncIterable<Entry> {
    const documents = this.documents(lane);
    for await (const { value, version } of this.store.scan(documents.space)) {
      yield { ...documents.decode(value), lane, version };
    }
  }

  /** The entries that are due by `time`, oldest first. Of a longer lane, any `limit` of them. */
  async due(lane: Lane, time: number, limit = Number.POSITIVE_INFINITY): Promise<Entry[]> {
    const due: Entry[] = [];
    for await (const entry of this.entries(lane)) {
      if (entry.notBefore <= time && due.push(entry) >= limit) break;
    }
    return due.sort((a, b) => a.queuedAt - b.queuedAt);
  }

  async all(): Promise<Entry[]> {
    return (await Promise.all(LANES.map((lane) => this.due(lane, Number.POSITIVE_INFINITY)))).flat();
  }

  /** Zero when an entry has not failed, else the time of the first retry. Infinity for an empty lane. */
  async dueAt(lane: Lane): Promise<number> {
    let first = Number.POSITIVE_INFINITY;
    for await (const { notBefore } of this.entries(lane)) {
      first = Math.min(first, notBefore);
      if (first === 0) break;
    }
    return first;
  }

  /** Passes over entries that were queued again since they were read. */
  remove(entries: readonly Entry[]): Promise<void> {
    return this.swap(entries, false);
  }

  /** Passes over entries that were queued again since they were read. */
  update(entries: readonly Entry[]): Promise<void> {
    return this.swap(entries, true);
  }

  /** Drops entries unsent, and gives their number. */
  async clear(isDropped: (entry: Entry) => boolean = () => true): Promise<number> {
    const dropped = (await this.all()).filter(isDropped);
    await this.remove(dropped);
    return dropped.length;
  }

  private async swap(entries: readonly Entry[], keep: boolean): Promise<void> {
    for (const lane of new Set(entries.map((entry) => entry.lane))) {
      const documents = this.documents(lane);
      const writes = entries
        .filter((entry) => entry.lane === lane)
        .map(({ lane: _, version, ...stored }) => ({
          key: keyOf(stored),
          expected: version,
          value: keep ? documents.encode(stored) : undefined,
        }));
      await this.store.swap(documents.space, writes);
    }
  }

  private documents(lane: Lane): StateDocuments<Stored> {
    return new StateDocuments(this.store, `pages/${lane}/${digestOf(this.site)}`, FORMAT);
  }
}
