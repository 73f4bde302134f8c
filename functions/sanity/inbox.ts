import { setTimeout as sleep } from 'node:timers/promises';
import { digestOf } from '../../shared/digest.js';
import { FanoutError } from '../../shared/errors.js';
import { backoffMs } from '../../shared/retry.js';
import type { SinkName } from '../../shared/sink.js';
import { StateDocuments } from '../../shared/stores/state-document.js';
import type { StateStore } from '../../shared/stores/state-store.js';
import type { SanityEvent } from './event.js';
import { type History, judge, type Verdict, withAccepted, withPassedOver } from './history.js';

const FORMAT = 1;
const MOST_RACES = 50;
const HEAD = 'head';
const TRIMMED = 'trimmed';

export interface Entry {
  readonly offset: number;
  /** Milliseconds since 1970, rising with the offset. */
  readonly receivedAt: number;
  readonly event: SanityEvent;
}

/**
 * One table's events as a log in the state store, with a cursor for each sink: what a partition is to other sources.
 * The newest entry is the head. One compare-and-set of the head both stores an event and gives it its offset, and
 * whoever replaces the head first files the old one and adds it to its document's history.
 */
export class Inbox {
  private readonly heads: StateDocuments<Entry>;
  private readonly filed: StateDocuments<Entry>;
  private readonly histories: StateDocuments<History>;
  /** The next offset of each sink, and the first that is still filed. */
  private readonly cursors: StateDocuments<number>;

  constructor(
    private readonly store: StateStore,
    table: string,
  ) {
    this.heads = new StateDocuments(store, `sanity/head/${table}`, FORMAT);
    this.filed = new StateDocuments(store, `sanity/events/${table}`, FORMAT);
    this.histories = new StateDocuments(store, `sanity/documents/${table}`, FORMAT);
    this.cursors = new StateDocuments(store, `sanity/cursors/${table}`, FORMAT);
  }

  /** An accepted event is durable when this returns. */
  async append(event: SanityEvent): Promise<Verdict> {
    const document = digestOf(event.id);
    for (let races = 1; races <= MOST_RACES; races++) {
      const [stored] = await this.store.get(this.heads.space, [HEAD]);
      const head = stored && this.heads.decode(stored.value);
      if (head) await this.noteInHistory(head);
      const verdict = judge(event.version, await this.histories.read(document));
      if (verdict !== 'accepted') {
        await this.histories.update(document, (history) => history && withPassedOver(history, event.version));
        return verdict;
      }
      if (head) await this.filed.update(String(head.offset), (entry) => entry ?? head);
      const receivedAt = Math.max(Date.now(), head ? head.receivedAt + 1 : 0);
      const value = this.heads.encode({ offset: head ? head.offset + 1 : 0, receivedAt, event });
      const [won] = await this.store.swap(this.heads.space, [{ key: HEAD, expected: stored?.version, value }]);
      if (won) return verdict;
      await sleep(backoffMs(races, 2, 200));
    }
    throw new FanoutError('conflict', 'Too many Sanity webhooks are arriving at once.');
  }

  /** The oldest entries that the sink has not had, in order. */
  async unread(sink: SinkName, limit: number): Promise<Entry[]> {
    for (;;) {
      const [head, from] = await Promise.all([this.heads.read(HEAD), this.nextOffset(sink)]);
      if (!head || from > head.offset) return [];
      const keys = Array.from({ length: Math.min(limit, head.offset - from) }, (_, at) => String(from + at));
      const stored = keys.length > 0 ? await this.store.get(this.filed.space, keys) : [];
      const entries = stored.flatMap((entry) => (entry ? this.filed.decode(entry.value) : []));
      if (entries.length === keys.length) return keys.length < limit ? [...entries, head] : entries;
      // Another instance has fed them and trimmed them meanwhile, unless the store has lost them.
      if ((await this.nextOffset(sink)) === from) throw this.lost(from);
    }
  }

  async commit(sink: SinkName, last: Entry): Promise<void> {
    await this.advance(sink, last.offset + 1);
  }

  /** Removes the entries that all these sinks have had. */
  async trim(sinks: readonly SinkName[]): Promise<void> {
    const needed = Math.min(...(await Promise.all(sinks.map((sink) => this.nextOffset(sink)))));
    if (needed <= ((await this.cursors.read(TRIMMED)) ?? 0)) return;
    await this.advance(TRIMMED, needed);
    for await (const { key, version } of this.store.scan(this.filed.space)) {
      if (Number(key) < needed) await this.store.swap(this.filed.space, [{ key, expected: version, value: undefined }]);
    }
  }

  private async noteInHistory({ event, offset }: Entry): Promise<void> {
    await this.histories.update(digestOf(event.id), (history) => withAccepted(history, event.version, offset));
  }

  private async nextOffset(sink: SinkName): Promise<number> {
    const cursors = await this.store.get(this.cursors.space, [sink, TRIMMED]);
    return Math.max(...cursors.map((cursor) => (cursor ? this.cursors.decode(cursor.value) : 0)));
  }

  private async advance(cursor: string, offset: number): Promise<void> {
    await this.cursors.update(cursor, (current = 0) => Math.max(current, offset));
  }

  private lost(from: number): FanoutError {
    return new FanoutError('stored-format', `Events from offset ${from} are missing in ${this.filed.space}.`, {
      remedy: 'Restore the state store from a backup.',
    });
  }
}
