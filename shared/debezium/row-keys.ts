import { FanoutError } from '../errors.js';
import type { Column } from '../values/column-type.js';
import { newRow, type Row } from '../values/value.js';
import type { Draft } from './connectors/draft.js';
import type { Notify } from './faults.js';

const COLUMNS_NAMED = 10;

export function namesNoRow(problem: string, remedy?: string): FanoutError {
  return new FanoutError('no-row-key', `The event names no row: ${problem}.`, { remedy });
}

/** Undefined unless the row has every one of the columns. */
export function pickKey(columns: readonly string[], row: Row | null | undefined): Row | undefined {
  if (!row) return undefined;
  const key = newRow();
  for (const column of columns) {
    const value = row[column];
    if (value === undefined) return undefined;
    key[column] = value;
  }
  return key;
}

function whole(key: Row): Row {
  let named = false;
  for (const column in key) {
    if (key[column] === null)
      throw namesNoRow(`key column ${column} is null`, 'Choose key columns that are never null.');
    named = true;
  }
  if (!named) throw namesNoRow('its key has no columns');
  return key;
}

/** Decides which columns name a row: the configured ones where the row has them, else the record key's. */
export class RowKeys {
  /** Rows have shown that they lack the configured columns. */
  private fallsBack = false;

  constructor(
    readonly configured: readonly string[] | undefined,
    private readonly notify: Notify,
  ) {}

  /** Null for a truncate, a range delete, and a table without a key. */
  choose(draft: Draft, recordKey: Row | undefined): Row | null {
    if (draft.op === 'truncate' || draft.range) return null;
    const { configured } = this;
    if (configured) return whole(this.configuredKey(configured, draft, recordKey));
    if (recordKey) return whole(recordKey);
    // Cells mean nothing without a key, and every Cassandra table has one.
    if ((draft.after ?? draft.before) && draft.writeTime === undefined) return null;
    throw namesNoRow('it has no key');
  }

  private configuredKey(columns: readonly string[], draft: Draft, recordKey: Row | undefined): Row {
    // A padded row is real only in the source's own key, and the record key holds that where there is one.
    const row = draft.after ?? draft.before ?? (recordKey ? undefined : draft.padded);
    const key = pickKey(columns, recordKey) ?? pickKey(columns, row);
    if (key) return key;
    const names = columns.join(', ');
    const isWholeRow = draft.after !== null && !draft.edits && columns.every((name) => !draft.missing.includes(name));
    if (recordKey && isWholeRow && !this.fallsBack) {
      this.fallsBack = true;
      this.notify({ level: 'warn', message: `Rows lack the configured key (${names}), so the record key is used.` });
    }
    if (recordKey && this.fallsBack) return recordKey;
    const known = row && Object.keys(row).slice(0, COLUMNS_NAMED).join(', ');
    const remedy = recordKey
      ? "Take `key:` out to use the record key, or have the source send whole old rows (PostgreSQL's REPLICA IDENTITY FULL)."
      : known && `Check \`key:\` or --key against the row's columns, which start: ${known}.`;
    throw namesNoRow(`it lacks the configured key (${names})`, remedy || undefined);
  }
}

const COMPLETED = new WeakMap<readonly Column[], WeakMap<readonly Column[], readonly Column[]>>();

/** The columns with the key's in front, where they lack any. The same arrays always give the same array. */
export function withKeyColumns(columns: readonly Column[], keyColumns: readonly Column[]): readonly Column[] {
  const byKey = COMPLETED.get(columns) ?? new WeakMap();
  let completed = byKey.get(keyColumns);
  if (!completed) {
    const lacking = keyColumns.filter(({ name }) => !columns.some((column) => column.name === name));
    completed = lacking.length === 0 ? columns : [...lacking, ...columns];
    COMPLETED.set(columns, byKey.set(keyColumns, completed));
  }
  return completed;
}
