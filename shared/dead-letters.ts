import { createHash } from 'node:crypto';
import pLimit from 'p-limit';
import { assertKnownFormat, type ErrorKind, type FanoutError } from './errors.js';
import type { SourceRecord } from './record.js';
import { redact } from './secrets.js';
import type { SinkName } from './sink.js';
import type { ObjectStore } from './stores/object-store.js';
import { fromStored, toStored } from './values/stored.js';

const FORMAT = 1;
const FOLDER = 'dead-letters/';
const NO_TABLE = '-';
const EVERY_SINK = 'unreadable';
const CALLS_AT_ONCE = 16;

export interface Failure {
  /** Null when the record could not be tied to a table. */
  readonly table: string | null;
  /** Null when the record could not be read: every sink of the table missed it, and it is kept once. */
  readonly sink: SinkName | null;
  readonly record: SourceRecord;
  readonly error: FanoutError;
}

export interface DeadLetter extends Omit<Failure, 'error'> {
  readonly id: string;
  readonly failedAt: string;
  readonly kind: ErrorKind;
  readonly message: string;
  readonly remedy: string;
}

export type DeadLetterPlace = Pick<DeadLetter, 'id' | 'table' | 'sink'>;

/** The same record failing in the same place has the same id, so a redelivery makes no second dead letter. */
function idOf({ table, sink, record }: Failure): string {
  const { topic, partition, offset, timestamp, key, value } = record;
  return createHash('sha256')
    .update(toStored([table, sink, topic, partition, offset, timestamp, key?.length ?? null]))
    .update(key ?? '')
    .update(value ?? '')
    .digest('hex')
    .slice(0, 20);
}

// The path says the table and sink, so that a listing alone counts them. No table's name starts with a hyphen.
function pathOf({ id, table, sink }: DeadLetterPlace): string {
  return `${FOLDER}${table ?? NO_TABLE}/${sink ?? EVERY_SINK}/${id}.json`;
}

/** Records that could not be applied, one object each, with their original bytes. */
export class DeadLetters {
  private readonly limit = pLimit(CALLS_AT_ONCE);

  constructor(private readonly objects: ObjectStore) {}

  /** Durable when it returns. Gives the id. */
  async add(failure: Failure): Promise<string> {
    const { error, ...place } = failure;
    const letter: DeadLetter = {
      id: idOf(failure),
      failedAt: new Date().toISOString(),
      kind: error.kind,
      message: redact(error.message),
      remedy: error.remedy,
      ...place,
    };
    await this.limit(() => this.objects.create(pathOf(letter), Buffer.from(toStored({ format: FORMAT, ...letter }))));
    return letter.id;
  }

  async places(): Promise<DeadLetterPlace[]> {
    const places: DeadLetterPlace[] = [];
    for await (const { path } of this.objects.list(FOLDER)) {
      const [, table, sink, id] = /^([^/]+)\/(\w+)\/([0-9a-f]+)\.json$/.exec(path.slice(FOLDER.length)) ?? [];
      if (!table || !id) continue;
      places.push({
        id,
        table: table === NO_TABLE ? null : table,
        sink: sink === EVERY_SINK ? null : (sink as SinkName),
      });
    }
    return places;
  }

  /** Leaves out any that were removed meanwhile. */
  async read(places: readonly DeadLetterPlace[]): Promise<DeadLetter[]> {
    const stored = await this.limit.map(places, (place) => this.objects.get(pathOf(place)));
    return stored.flatMap((bytes) => {
      if (!bytes) return [];
      const { format, ...letter } = fromStored<DeadLetter & { format: unknown }>(bytes.toString());
      assertKnownFormat(`Dead letter ${letter.id}`, format, FORMAT);
      return letter;
    });
  }

  async *all(): AsyncIterable<DeadLetter> {
    yield* await this.read(await this.places());
  }

  async remove(places: readonly DeadLetterPlace[]): Promise<void> {
    await this.limit.map(places, (place) => this.objects.delete(pathOf(place)));
  }
}
