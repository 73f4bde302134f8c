import { FanoutError } from '../errors.js';
import type { SourceRecord } from '../record.js';
import type { Decoded, Decoder } from './decoded.js';
import { isRecordFault, Mismatch, malformed, type Notify } from './faults.js';
import { KeyChanges, type OpenChange } from './key-changes.js';
import type { DecoderOptions } from './options.js';
import { type Reading, RecordReader } from './record-reader.js';
import { declaredTypes } from './rows/table-types.js';
import { MessageReader, SchemaNeeded, SetupOrRecord } from './wire/message-reader.js';

export const MAX_RECORD_BYTES = 32 * 1024 * 1024;
const NOTICES_KEPT = 1000;

/** Passes each notice on once. */
export function once(notify: Notify | undefined): Notify {
  const told = new Set<string>();
  return (notice) => {
    if (told.size < NOTICES_KEPT && told.size < told.add(notice.message).size) notify?.(notice);
  };
}

function assertReadable({ damage, origin, key, value }: SourceRecord): void {
  if (damage !== undefined) throw malformed(origin === undefined ? damage : `${damage} (${origin})`);
  const size = (key?.length ?? 0) + (value?.length ?? 0);
  if (size > MAX_RECORD_BYTES) {
    throw new FanoutError('record-too-large', `The record has ${size} bytes, and the limit is 32 MiB.`);
  }
}

/** Throws what is not the record's fault. */
function faultOfRecord(error: unknown): FanoutError {
  if (error instanceof Mismatch) return malformed(`A part of the record ${error.message}.`);
  if (error instanceof SetupOrRecord || isRecordFault(error)) return error;
  throw error;
}

/** Reads batches of Debezium records. It learns from them, so keep one for each table, and reuse it. */
export class DebeziumDecoder implements Decoder {
  private readonly messages: MessageReader;
  private readonly reader: RecordReader;
  private readonly keyChanges: KeyChanges;
  private hasReadAnEvent = false;

  constructor(options: DecoderOptions = {}) {
    declaredTypes(options);
    this.messages = new MessageReader(options);
    const notify = once(options.onNotice);
    this.reader = new RecordReader(options, this.messages, notify);
    this.keyChanges = new KeyChanges(notify);
  }

  /** The connector that wrote the last event, which `options.connector` can pass to a later decoder. */
  get connector(): string | undefined {
    return this.reader.connector;
  }

  async decode(records: readonly SourceRecord[]): Promise<Decoded[]> {
    this.messages.forgetFailures();
    const results: Decoded[] = [];
    const changes: OpenChange[] = [];
    for (const record of records) {
      let reading = this.read(record);
      for (; reading instanceof SchemaNeeded; reading = this.read(record)) await reading.load(record.topic);
      if (typeof reading === 'string') results.push({ kind: 'skipped', record, reason: reading });
      else if (reading instanceof FanoutError) results.push({ kind: 'unreadable', record, error: reading });
      else {
        this.hasReadAnEvent ||= reading.form.layout !== 'tombstone';
        for (const change of reading.changes) {
          changes.push(change);
          results.push({ kind: 'change', change, form: reading.form });
        }
      }
    }
    const settled = results.map((result) => this.settle(result));
    this.keyChanges.link(changes);
    return settled;
  }

  private read(record: SourceRecord): Reading | FanoutError | SchemaNeeded {
    try {
      assertReadable(record);
      return this.reader.read(record);
    } catch (error) {
      return error instanceof SchemaNeeded ? error : faultOfRecord(error);
    }
  }

  /** A missing or wrong registry must not turn a topic into dead letters, nor one stray record stop it. */
  private settle(result: Decoded): Decoded {
    if (result.kind !== 'unreadable' || !(result.error instanceof SetupOrRecord)) return result;
    if (!this.hasReadAnEvent) throw result.error;
    return { ...result, error: malformed(result.error.message, result.error.remedy) };
  }
}
