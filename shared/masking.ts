import { createHash, createHmac } from 'node:crypto';
import type { Change, KeyRange } from './change.js';
import type { Table } from './config/config.js';
import { FanoutError } from './errors.js';
import type { Column } from './values/column-type.js';
import { valueToText } from './values/text.js';
import { mapRow, newRow, type Row, type Value } from './values/value.js';

function misconfigured(table: Table, problem: string, remedy: string): FanoutError {
  return new FanoutError('misconfigured', `Table ${table.name}: ${problem}`, { remedy });
}

/** Takes out a table's `exclude` columns and hashes its `hash` columns, before any sink sees a change. */
export function createMask(table: Table, hashKey: string | undefined): (change: Change) => Change {
  const [excluded, hashed] = [new Set(table.exclude), new Set(table.hash)];
  if (excluded.size + hashed.size === 0) return (change) => change;
  const maskedColumns = new WeakMap<readonly Column[], readonly Column[]>();

  function hash(value: Value): Value {
    if (value === null) return null;
    return (hashKey ? createHmac('sha256', hashKey) : createHash('sha256')).update(valueToText(value)).digest('hex');
  }

  function maskRow(row: Row): Row {
    return mapRow(row, (value, column) => {
      if (excluded.has(column)) return undefined;
      return hashed.has(column) ? hash(value) : value;
    });
  }

  function maskKey(key: Row): Row {
    const column = Object.keys(key).find((name) => excluded.has(name));
    if (column === undefined) return maskRow(key);
    throw misconfigured(table, `${column} is part of the key and cannot be excluded.`, 'List it under hash instead.');
  }

  function maskRange(range: KeyRange): KeyRange {
    const part = [...(range.start?.parts ?? []), ...(range.end?.parts ?? [])].find(({ column }) => hashed.has(column));
    if (!part) return { ...range, prefix: maskKey(range.prefix) };
    throw misconfigured(table, `a range delete needs the order of ${part.column}.`, 'Take that column out of hash.');
  }

  function maskColumns(columns: readonly Column[]): readonly Column[] {
    const masked =
      maskedColumns.get(columns) ??
      columns
        .filter(({ name }) => !excluded.has(name))
        .map((column): Column => (hashed.has(column.name) ? { name: column.name, type: { kind: 'string' } } : column));
    maskedColumns.set(columns, masked);
    return masked;
  }

  return (change) => {
    const after = change.after && newRow(maskRow(change.after));
    const edits = change.edits?.filter(({ path: [column = ''] }) => {
      // Part of a hashed value changed. The new hash cannot be known, and the old one would be wrong.
      if (after && hashed.has(column)) after[column] = null;
      return !excluded.has(column) && !hashed.has(column);
    });
    return {
      ...change,
      columns: maskColumns(change.columns),
      key: change.key && maskKey(change.key),
      previousKey: change.previousKey && maskKey(change.previousKey),
      nextKey: change.nextKey && maskKey(change.nextKey),
      range: change.range && maskRange(change.range),
      before: change.before && maskRow(change.before),
      after,
      edits,
      missing: change.missing.filter((column) => !excluded.has(column)),
    };
  };
}
