import type { Position, SourcePosition } from '../change.js';
import type { SourceRecord } from '../record.js';
import { sameValue } from '../values/compare.js';
import { Connectors, FLATTENED_MONGODB } from './connectors/connectors.js';
import type { Connector, Draft } from './connectors/draft.js';
import { isFlattenedDocument } from './connectors/mongodb-flattened.js';
import type { Form } from './decoded.js';
import type { RowEvent, SkipReason } from './events/event.js';
import { EventReader } from './events/event-reader.js';
import { connectorOf, positionOf } from './events/source.js';
import { isRecordFault, type Notify } from './faults.js';
import type { OpenChange } from './key-changes.js';
import type { DecoderOptions } from './options.js';
import { RecordKeys } from './record-keys.js';
import { namesNoRow, pickKey, RowKeys, withKeyColumns } from './row-keys.js';
import { NONE, type TypedRow } from './rows/row-reader.js';
import { TableFilter } from './table-filter.js';
import { connectorOfTombstone, Tombstones } from './tombstones.js';
import type { Message } from './wire/message.js';
import type { MessageReader } from './wire/message-reader.js';

const TOMBSTONE: Draft = { op: 'delete', before: null, after: null, missing: NONE, columns: NONE, allColumns: false };

export type Reading = { readonly changes: readonly OpenChange[]; readonly form: Form } | SkipReason;

function positionIn({ topic, partition, offset, timestamp }: SourceRecord, source: SourcePosition | null): Position {
  return { topic, partition, offset, timestamp, source };
}

/** Turns one record into changes, or throws what is wrong with it. */
export class RecordReader {
  /** That of the last event. A tombstone names none. */
  connector: string | undefined;
  private readonly filter: TableFilter;
  private readonly events: EventReader;
  private readonly connectors: Connectors;
  private readonly recordKeys: RecordKeys;
  private readonly rowKeys: RowKeys;
  private readonly tombstones = new Tombstones();

  constructor(
    options: DecoderOptions,
    private readonly messages: MessageReader,
    notify: Notify,
  ) {
    const configured = options.key?.length ? options.key : undefined;
    this.connector = options.connector;
    this.filter = new TableFilter(options, notify);
    this.events = new EventReader(options, messages, notify);
    this.connectors = new Connectors(options, notify);
    this.recordKeys = new RecordKeys(messages, configured);
    this.rowKeys = new RowKeys(configured, notify);
  }

  read(record: SourceRecord): Reading {
    const value = record.value?.length ? this.messages.read(record.value, record.headers, 'value') : undefined;
    if (!value || value.payload === null) return this.tombstone(record);
    const event = this.events.read(value, record);
    if (typeof event === 'string') return event;
    this.tombstones.note(record, event);
    if (!this.filter.acceptsEvent(event.source)) return 'other-table';
    const form = { format: value.format, layout: event.layout, schemas: event.rowSchema !== undefined };
    return { changes: this.changesOf(record, event), form };
  }

  private connectorNameOf(event: RowEvent, key: Message | undefined): string {
    const name = connectorOf(event.source);
    if (event.layout !== 'flattened') return name || (typeof event.body.after === 'string' ? 'mongodb' : '');
    const wasDocument = name === '' && event.op === 'd' && this.connector === FLATTENED_MONGODB;
    if (name === 'mongodb' || wasDocument || isFlattenedDocument(event, key)) return FLATTENED_MONGODB;
    return name === 'cassandra' ? '' : name;
  }

  private changesOf(record: SourceRecord, event: RowEvent): OpenChange[] {
    const keyMessage = event.op === 't' ? undefined : this.recordKeys.message(record);
    const name = this.connectorNameOf(event, keyMessage);
    const connector = this.connectors.named(name);
    const recordKey = this.recordKeys.read(connector, keyMessage, event);
    const draft = connector.readEvent(event, recordKey?.values, this.rowKeys.configured);
    const change = this.changeOf(
      record,
      draft,
      draft.key ?? recordKey,
      positionOf(event.source, connectorOf(event.source)),
    );
    this.connector = name;
    this.linkByHeaders(change, connector, event.layout === 'flattened');
    return this.splitIfKeyChanged(change);
  }

  private changeOf(
    record: SourceRecord,
    draft: Draft,
    recordKey: TypedRow | undefined,
    source: SourcePosition | null,
  ): OpenChange {
    const key = this.rowKeys.choose(draft, recordKey?.values);
    const { op, before, after, missing, columns, allColumns } = draft;
    if (after && key) for (const column in key) if (after[column] !== key[column]) after[column] = key[column] ?? null;
    const change: OpenChange = {
      table: this.filter.nameFor(record),
      op,
      key,
      before,
      after,
      missing: key && missing.length > 0 ? missing.filter((column) => !(column in key)) : missing,
      columns: recordKey ? withKeyColumns(columns, recordKey.columns) : columns,
      allColumns,
      position: positionIn(record, source),
      record,
    };
    if (draft.edits) change.edits = draft.edits;
    if (draft.writeTime !== undefined) change.writeTime = draft.writeTime;
    if (draft.range) change.range = draft.range;
    return change;
  }

  private linkByHeaders(change: OpenChange, connector: Connector, flattened: boolean): void {
    if (!change.key || change.record.headers.length === 0 || (change.op === 'update' && !flattened)) return;
    const other = this.recordKeys.otherKey(connector, change);
    if (!other) return;
    if (change.op === 'delete') change.nextKey = other;
    else Object.assign(change, { op: 'insert', previousKey: other });
    // The halves are paired by their source position, and a flattened delete is often a tombstone, which has none.
    const { source } = change.position;
    if (flattened && source) change.position = { ...change.position, source: { ...source, order: NONE } };
  }

  /** The source sends a delete and an insert when its own key changes, but not when the configured one does. */
  private splitIfKeyChanged(change: OpenChange): OpenChange[] {
    const { op, key, before } = change;
    const oldKey = op === 'update' && key && before ? pickKey(Object.keys(key), before) : undefined;
    if (!key || !oldKey || sameValue(oldKey, key) || Object.values(oldKey).includes(null)) return [change];
    return [
      { ...change, op: 'delete', key: oldKey, after: null, missing: NONE, edits: undefined, nextKey: key },
      { ...change, op: 'insert', before: null, previousKey: oldKey },
    ];
  }

  private tombstone(record: SourceRecord): Reading {
    try {
      return this.deleteByKey(record);
    } catch (error) {
      // The delete has said all there is to say, so a tombstone that cannot be read loses nothing.
      if (isRecordFault(error) && this.tombstones.followsDelete(record)) return 'tombstone';
      throw error;
    }
  }

  private deleteByKey(record: SourceRecord): Reading {
    const message = this.recordKeys.message(record);
    if (!message && !this.tombstones.mayBeOnlySign) return 'tombstone';
    if (!message) throw namesNoRow('it is a tombstone without a key', 'Keep the record keys, as print.key=true does.');
    const name = this.connector ?? connectorOfTombstone(record, message);
    // Cassandra's delete came before it, with the write time that a tombstone lacks.
    if (name === 'cassandra') return 'tombstone';
    if (!this.filter.acceptsTombstone(record, message)) return 'other-table';
    const connector = this.connectors.named(name);
    const change = this.changeOf(record, TOMBSTONE, this.recordKeys.read(connector, message), null);
    change.tombstone = true;
    this.linkByHeaders(change, connector, false);
    return {
      changes: [change],
      form: { format: message.format, layout: 'tombstone', schemas: message.schema !== undefined },
    };
  }
}
