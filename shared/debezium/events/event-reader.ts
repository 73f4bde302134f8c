import type { SourceRecord } from '../../record.js';
import { isRow, type Row } from '../../values/value.js';
import { isAvroJson, withoutBranchNames } from '../avro/avro-json.js';
import { malformed, type Notify } from '../faults.js';
import type { DecoderOptions } from '../options.js';
import { hasOnly, tryParseJson } from '../wire/json.js';
import type { Message } from '../wire/message.js';
import type { MessageReader } from '../wire/message-reader.js';
import { classify } from './classify.js';
import { readCloudEvent } from './cloud-events.js';
import { type RowEvent, rowSchemaOf, type SkipReason } from './event.js';
import { FlattenedEvents } from './flattened.js';

const AVRO_JSON_NOTICE =
  "The records are Avro's JSON encoding without a schema. Decimals and bytes in NOT NULL columns cannot be read from it: consume the topic itself, with schemaRegistry set.";
const HEARTBEAT_NOTICE =
  'A record with nothing but ts_ms is skipped as a heartbeat. If ts_ms is the only column of a table, add columns: { ts_ms: long }';

function readEnvelope(body: Row, { schema }: Message): RowEvent | SkipReason {
  const { op, source } = body;
  if (op === 'm') return 'message';
  if (typeof op !== 'string') throw malformed('The event has no op, so it does not say what happened.');
  return { layout: 'envelope', op, body, source: isRow(source) ? source : undefined, rowSchema: rowSchemaOf(schema) };
}

/** Finds the row event in a record's value, or says why there is none. */
export class EventReader {
  private readonly flattened: FlattenedEvents;
  private sawEnvelope = false;

  constructor(
    private readonly options: DecoderOptions,
    private readonly messages: MessageReader,
    private readonly notify: Notify,
  ) {
    this.flattened = new FlattenedEvents(options.addedFieldPrefix);
  }

  read(message: Message, record: SourceRecord): RowEvent | SkipReason {
    const { payload, schema } = message;
    if (!isRow(payload)) throw malformed('The value is not an object, so it is no change event.');
    const kind = classify(payload, schema);
    if (kind === 'envelope') return this.envelope(payload, message);
    if (kind === 'cloudevents') return this.cloudEvent(payload);
    if (kind === 'heartbeat?' && this.isHeartbeat(record)) return 'heartbeat';
    if (kind !== 'flattened' && kind !== 'heartbeat?') return kind;
    const { table, key } = this.options;
    const isStray = this.sawEnvelope && table !== undefined && !schema && record.key === null;
    if (isStray && !key?.every((name) => name in payload)) {
      throw malformed('The value is not a change event like those before it, and it names no row.');
    }
    return this.flattened.read(payload, schema, record.headers);
  }

  private envelope(payload: Row, message: Message): RowEvent | SkipReason {
    this.sawEnvelope = true;
    if (message.schema || !isAvroJson(payload)) return readEnvelope(payload, message);
    this.notify({ level: 'warn', message: AVRO_JSON_NOTICE });
    return readEnvelope(withoutBranchNames(payload) as Row, message);
  }

  private cloudEvent(event: Row): RowEvent | SkipReason {
    if (event.iodebeziumop === 'm') return 'message';
    const data = event.data ?? event.data_base64 ?? null;
    const bytes = typeof data === 'string' ? Buffer.from(data, 'base64') : data;
    // The schema is fetched by the id in these bytes. The event's own `dataschema` URL is never followed.
    const message =
      bytes instanceof Uint8Array
        ? this.messages.read(Buffer.from(bytes), [], 'value')
        : this.messages.json.unwrap(data);
    return readCloudEvent(event, message);
  }

  private isHeartbeat({ topic, key }: SourceRecord): boolean {
    if (topic.startsWith('__debezium-heartbeat')) return true;
    if (key !== null) {
      const json = tryParseJson(key.toString());
      const fields = json === undefined ? undefined : this.messages.json.unwrap(json).payload;
      return isRow(fields) ? hasOnly(fields, 'serverName') : key.includes('serverName');
    }
    const { key: keyColumns, columns } = this.options;
    if (keyColumns?.includes('ts_ms') || columns?.ts_ms !== undefined) return false;
    if (!this.sawEnvelope) this.notify({ level: 'warn', message: HEARTBEAT_NOTICE });
    return true;
  }
}
