import type { DeadLetter, DeadLetters } from '../../shared/dead-letters.js';
import { FanoutError } from '../../shared/errors.js';
import { compareValues } from '../../shared/values/compare.js';

export interface Filter {
  readonly table?: string;
  readonly sink?: string;
  readonly kind?: string;
  /** Milliseconds since 1970. */
  readonly since?: number;
}

function matches(letter: DeadLetter, { table, sink, kind, since = 0 }: Filter): boolean {
  return (
    (table === undefined || letter.table === table) &&
    (sink === undefined || letter.sink === sink) &&
    (kind === undefined || letter.kind === kind) &&
    Date.parse(letter.failedAt) >= since
  );
}

function inLogOrder({ record: a }: DeadLetter, { record: b }: DeadLetter): number {
  return compareValues(a.topic, b.topic) || a.partition - b.partition || compareValues(a.offset, b.offset);
}

/** An id may be cut short while it stays unique. */
async function withIds(store: DeadLetters, ids: readonly string[]): Promise<DeadLetter[]> {
  const places = await store.places();
  const wanted = ids.map((id) => {
    const [place, other] = id ? places.filter((known) => known.id.startsWith(id)) : [];
    if (place && !other) return place;
    const message = other
      ? `Several dead letters have an id that starts with ${id}.`
      : `No dead letter has the id ${id}.`;
    throw new FanoutError('usage', message, { remedy: 'Take the id from `fanout dlq list`.' });
  });
  return store.read([...new Set(wanted)]);
}

/** The dead letters with these ids, or all of them, that pass the filter, in the order they were consumed. */
export async function selectLetters(store: DeadLetters, ids: readonly string[], filter: Filter): Promise<DeadLetter[]> {
  const letters = ids.length > 0 ? await withIds(store, ids) : await store.read(await store.places());
  return letters.filter((letter) => matches(letter, filter)).sort(inLogOrder);
}
