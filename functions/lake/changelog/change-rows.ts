import type { Change, Operation, Position, RowChange } from '../../../shared/change.js';
import { toStored } from '../../../shared/values/stored.js';
import { valueToJson } from '../../../shared/values/text.js';
import { newRow, pick, type Row } from '../../../shared/values/value.js';
import { type Evolution, isKeyless } from '../columns/evolve.js';
import { type Filling, frameOf, type Rows } from '../columns/frame-builder.js';
import { keyColumns, type LakeColumn, type Layout } from '../columns/layout.js';
import { nameReader, positionFillings, positionReader } from '../columns/positions.js';
import { rowReader, storedReader } from '../columns/rows.js';
import { BEFORE, DETAIL, INGESTED_AT, OP, SEQUENCE } from '../columns/system.js';
import type { ColumnReader } from '../parquet/column-reader.js';
import { microsWriterOf } from '../parquet/column-writer.js';
import type { Frame } from '../parquet/frame.js';

/** What a change has besides its operation, key, row and position. It is null for most, and `_detail` holds it. */
export interface Detail extends Partial<Omit<RowChange, 'op' | 'key' | 'after' | 'position'>> {
  /** The columns of a row that holds only what was written. */
  readonly written?: readonly string[];
  readonly keyless?: boolean;
}

const NONE: readonly string[] = [];

function detailOf(change: Change): string | null {
  const { key, after, before, missing, tombstone, edits, writeTime, range, replayed } = change;
  const { previousKey, nextKey, mayMove } = change;
  const isPartial = edits !== undefined || writeTime !== undefined;
  const handsOver = nextKey || mayMove;
  if (key && missing.length === 0 && !(isPartial || handsOver || previousKey || tombstone || replayed)) return null;
  const detail: Detail = {
    ...{ tombstone, edits, writeTime, range, previousKey, nextKey, mayMove, replayed },
    missing: missing.length > 0 ? missing : undefined,
    written: after && isPartial ? Object.keys(after) : undefined,
    keyless: isKeyless(change) || undefined,
    // `_before` is for people and loses types, so the values that a merge may need are here too.
    before: (before && (handsOver ? before : missing.length > 0 && pick(missing, before))) || undefined,
  };
  return toStored(detail);
}

function columnValues(changes: readonly Change[], evolution: Evolution): (column: LakeColumn) => ColumnReader {
  const rows = changes.map(({ after, before, range }) => after ?? before ?? range?.prefix);
  const { key } = evolution.layout;
  return ({ source, origin, replaced }) => {
    const handover = evolution.handovers.get(origin);
    if (replaced) return (row) => (row < (handover ?? 0) ? (rows[row]?.[source] ?? null) : null);
    if (handover !== undefined) return (row) => (row < handover ? null : (rows[row]?.[source] ?? null));
    if (key?.includes(source)) return (row) => (changes[row]?.key ?? rows[row])?.[source] ?? null;
    return (row) => rows[row]?.[source] ?? null;
  };
}

/** Rows of the changelog for the changes that `evolution` took. */
export function changelogRows(changes: readonly Change[], evolution: Evolution): Rows {
  const at = (row: number): Change => changes[row] as Change;
  const valuesOf = columnValues(changes, evolution);
  return {
    length: changes.length,
    columns: evolution.layout.columns.map((column) => [column, valuesOf(column)]),
    fields: [
      ...positionFillings((row) => at(row).position),
      [OP, (row) => at(row).op],
      [BEFORE, (row) => at(row).before && valueToJson(at(row).before)],
      [DETAIL, (row) => detailOf(at(row))],
    ],
  };
}

/** Adds what only the commit knows: the rows' numbers, on from `sequence`, and its time. */
export function numbered({ length, columns }: Frame, sequence: number, now: number): Frame {
  const fields: Filling[] = [
    [SEQUENCE, (row) => sequence + row + 1],
    [INGESTED_AT, () => now * 1000, microsWriterOf],
  ];
  return { length, columns: new Map([...columns, ...frameOf({ length, fields }).columns]) };
}

/** Turns the rows of a conformed frame back into changes. */
export class ChangeReader {
  readonly detail: (row: number) => Detail | undefined;
  readonly values: (row: number) => Row;
  private readonly key: (row: number) => Row;
  readonly op: ColumnReader;
  /** The position without its source. */
  readonly place: (row: number) => Position;
  private readonly position: (row: number) => Position;

  constructor(
    readonly frame: Frame,
    layout: Layout,
    columns: readonly LakeColumn[],
  ) {
    this.detail = storedReader(frame, DETAIL);
    this.values = rowReader(frame, columns);
    this.key = rowReader(frame, keyColumns(layout));
    this.op = nameReader(frame, OP);
    this.place = positionReader(frame, false);
    this.position = positionReader(frame);
  }

  /** `standIn` is given as the new row in place of the values, which then need no decoding. */
  change(row: number, standIn?: Row): RowChange {
    const [op, detail] = [this.op(row) as Operation, this.detail(row)];
    const hasRow = op !== 'delete' && op !== 'truncate';
    const key = op === 'truncate' || detail?.range || detail?.keyless ? null : this.key(row);
    const after = hasRow ? (standIn ?? writtenPart(this.values(row), detail)) : null;
    const change = { op, key, before: null, after, missing: NONE, position: this.position(row) };
    return detail ? { ...change, ...detail } : change;
  }
}

function writtenPart(values: Row, { written, missing = NONE }: Detail = {}): Row {
  if (written) return pick(written, values);
  if (missing.length === 0) return values;
  const row = newRow();
  for (const name of Object.keys(values)) if (!missing.includes(name)) row[name] = values[name] ?? null;
  return row;
}
