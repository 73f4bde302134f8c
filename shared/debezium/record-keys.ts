import type { Change } from '../change.js';
import type { SourceRecord } from '../record.js';
import { sameValue } from '../values/compare.js';
import { isRow, newRow, type Row } from '../values/value.js';
import type { Connector } from './connectors/draft.js';
import type { RowEvent } from './events/event.js';
import { isRecordFault } from './faults.js';
import { namesNoRow, pickKey } from './row-keys.js';
import type { TypedRow } from './rows/row-reader.js';
import { headerNamed, type Message } from './wire/message.js';
import { type MessageReader, SetupOrRecord } from './wire/message-reader.js';

/** Reads the keys that a record carries: its own, and in a key change the other half's. */
export class RecordKeys {
  constructor(
    private readonly messages: MessageReader,
    private readonly configured: readonly string[] | undefined,
  ) {}

  /** Undefined when the record has no key. */
  message({ key, headers }: SourceRecord): Message | undefined {
    if (!key?.length) return undefined;
    try {
      const message = this.messages.read(key, headers, 'key');
      return message.payload === null ? undefined : message;
    } catch (error) {
      if (!this.configured || !(isRecordFault(error) || error instanceof SetupOrRecord)) throw error;
      // Such as StringConverter's `Struct{id=1}`. The configured columns can still be found in the row.
      return { format: 'json', schema: undefined, payload: null };
    }
  }

  read(connector: Connector, message: Message | undefined, event?: RowEvent): TypedRow | undefined {
    if (!message) return undefined;
    const key = connector.readKey(message, event?.rowSchema) ?? this.readUnnamed(connector, message, event);
    if (key && event?.layout === 'flattened') assertHoldsKey(event, key);
    return key;
  }

  /** A bare value, as the ExtractField transform leaves it. */
  private readUnnamed(connector: Connector, message: Message, event: RowEvent | undefined): TypedRow | undefined {
    const [column, another] = this.configured ?? [];
    if (column === undefined) throw namesNoRow('its key does not name its columns');
    if (event || another !== undefined || message.payload === null) return undefined;
    const schema = message.schema && { type: 'struct', fields: new Map([[column, message.schema]]) };
    return connector.readKey({ ...message, schema, payload: newRow(Object.fromEntries([[column, message.payload]])) });
  }

  /** The new key on the delete of a key change, and the old key on its insert. */
  otherKey(connector: Connector, { op, key, record }: Change): Row | undefined {
    const header = headerNamed(record.headers, op === 'delete' ? '__debezium.newkey' : '__debezium.oldkey');
    if (!header || !key) return undefined;
    try {
      const message = this.messages.json.read(header, 'The header');
      // Header converters write no schema by default, and the header's columns are the key's.
      const other = connector.readKey({ ...message, schema: message.schema ?? this.message(record)?.schema });
      const otherKey = pickKey(Object.keys(key), other?.values);
      return otherKey && !sameValue(otherKey, key) ? otherKey : undefined;
    } catch (error) {
      // The two halves can still be paired by their position.
      if (isRecordFault(error)) return undefined;
      throw error;
    }
  }
}

/** Any object could pass for a flattened row. One without the key's columns must not replace the row. */
function assertHoldsKey({ op, body, rowSchema }: RowEvent, key: TypedRow): void {
  const row = body.after;
  if (op === 'd' || rowSchema || !isRow(row) || key.columns.some(({ name }) => name in row)) return;
  throw namesNoRow(
    'its value is neither a change event nor a row with the columns of its key',
    'Check what writes to this topic or file.',
  );
}
