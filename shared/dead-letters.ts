import { createHash } from 'node:crypto';
import { assertKnownFormat, type ErrorKind, type FanoutError } from './errors.js';
import type { SourceRecord } from './record.js';
import { redact } from './secrets.js';
import type { SinkName } from './sink.js';
import type { ObjectStore } from './stores/object-store.js';
import { fromStored, toStored } from './values/stored.js';

const FORMAT = 1;
const FOLDER = 'dead-letters/';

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

/** Records that could not be applied, one object each, with their original bytes. */
export class DeadLetters {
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
    await this.objects.create(`${FOLDER}${letter.id}.json`, Buffer.from(toStored({ format: FORMAT, ...letter })));
    return letter.id;
  }

  async get(id: string): Promise<DeadLetter | undefined> {
    const bytes = /^[0-9a-f]+$/.test(id) ? await this.objects.get(`${FOLDER}${id}.json`) : undefined;
    if (!bytes) return undefined;
    const { format, ...letter } = fromStored<DeadLetter & { format: unknown }>(bytes.toString());
    assertKnownFormat(`Dead letter ${id}`, format, FORMAT);
    return letter;
  }

  async *all(): AsyncIterable<DeadLetter> {
    for await (const { path } of this.objects.list(FOLDER)) {
      const letter = await this.get(path.slice(FOLDER.length, -'.json'.length));
      if (letter) yield letter;
    }
  }

  async remove(letter: DeadLetter): Promise<void> {
    await this.objects.delete(`${FOLDER}${letter.id}.json`);
  }
}
