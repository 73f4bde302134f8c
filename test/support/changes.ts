import type { Change, Operation } from '../../shared/change.js';
import type { SourceRecord } from '../../shared/record.js';
import type { Batch } from '../../shared/sink.js';
import type { ColumnType } from '../../shared/values/column-type.js';
import { Decimal, newRow, type Row, type Value } from '../../shared/values/value.js';

const START = Date.UTC(2026, 0, 1);

function typeOf(value: Value): ColumnType {
  if (value instanceof Decimal) return { kind: 'decimal', precision: 10, scale: 2 };
  if (value instanceof Uint8Array) return { kind: 'binary' };
  if (Array.isArray(value)) return { kind: 'list', element: typeOf(value[0] ?? null) };
  if (typeof value === 'boolean') return { kind: 'boolean' };
  if (typeof value === 'bigint' || Number.isInteger(value)) return { kind: 'long' };
  return { kind: typeof value === 'number' ? 'double' : 'string' };
}

type Extra = Partial<Change> & { partition?: number };

/** Makes changes to a table keyed by `id`, numbering offsets and source positions as a connector would. */
export class ChangeStream {
  private readonly offsets = new Map<number, bigint>();
  private clock = 0;

  constructor(readonly table = 'products') {}

  insert = (row: Row, extra?: Extra) => this.make('insert', row, extra);
  update = (row: Row, extra?: Extra) => this.make('update', row, extra);
  snapshot = (row: Row, extra?: Extra) => this.make('snapshot', row, extra);
  delete = (key: Row, extra?: Extra) => this.make('delete', key, { after: null, allColumns: false, ...extra });
  tombstone = (key: Row, extra?: Extra) => this.delete(key, { tombstone: true, ...extra });
  truncate = (extra?: Extra) => this.make('truncate', {}, { key: null, after: null, allColumns: false, ...extra });

  private make(op: Operation, row: Row, { partition = 0, ...extra }: Extra = {}): Change {
    const offset = this.offsets.get(partition) ?? 0n;
    this.offsets.set(partition, offset + 1n);
    const place = { topic: `shop.public.${this.table}`, partition, offset, timestamp: START + ++this.clock };
    const record: SourceRecord = { ...place, key: null, value: Buffer.from(op), headers: [] };
    const source = { connector: 'postgresql', order: [this.clock], time: place.timestamp * 1000 };
    const known = [...Object.entries(row), ...(extra.missing ?? []).map((name) => [name, ''] as const)];
    return {
      table: this.table,
      op,
      key: newRow({ id: row.id ?? null }),
      before: null,
      after: newRow(row),
      missing: [],
      columns: known.map(([name, value]) => ({ name, type: typeOf(value) })),
      allColumns: true,
      position: { ...place, source: extra.tombstone ? null : source },
      record,
      ...extra,
    };
  }
}

export function batchOf(changes: readonly Change[]): Batch {
  return { changes, skipped: [] };
}
