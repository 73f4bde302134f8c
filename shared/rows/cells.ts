import { compareValues } from '../values/compare.js';
import { type Integer, mapRow, newRow, type Row, type Value } from '../values/value.js';
import type { CellTimes, RowState } from './row-state.js';

function isAfter(time: Integer, other: Integer | undefined): boolean {
  return other === undefined || time > other;
}

/** At the same write time a null beats a value, and the greater of two values wins, as in Cassandra. */
function winsTie(value: Value, stored: Value): boolean {
  return stored !== null && (value === null || compareValues(value, stored) > 0);
}

/** A row lives while an insert or some value outlasts its deletes. */
function withCells(state: RowState, values: Row, cells: CellTimes): RowState {
  const alive = cells.insertedAt !== undefined || Object.keys(cells.written).some((name) => values[name] != null);
  return { ...state, values: alive ? values : null, cells };
}

/** Merges one write, column by column. Gives the same state back when the write brings nothing new. */
export function writeCells(state: RowState, after: Row, time: Integer, inserts: boolean): RowState {
  const cells = state.cells ?? { written: {} };
  if (!isAfter(time, cells.deletedAt)) return state;
  // A row that is not alive keeps no values, but each cell written to it is a null.
  const values = newRow(state.key, state.values ?? mapRow(cells.written, () => null));
  const written = newRow(cells.written) as Record<string, Integer>;
  const insertedAt = inserts && isAfter(time, cells.insertedAt) ? time : cells.insertedAt;
  let changed = insertedAt !== cells.insertedAt;
  for (const [name, value] of Object.entries(after)) {
    if (Object.hasOwn(state.key, name)) continue;
    if (!isAfter(time, written[name]) && !(time === written[name] && winsTie(value, values[name] ?? null))) continue;
    values[name] = value;
    written[name] = time;
    changed = true;
  }
  return changed ? withCells(state, values, { ...cells, written, insertedAt }) : state;
}

/** Removes what was written at or before the time. Gives the same state back when a later delete is known. */
export function deleteCells(state: RowState, time: Integer): RowState {
  const cells = state.cells ?? { written: {} };
  if (!isAfter(time, cells.deletedAt)) return state;
  const values = newRow(state.key);
  const written = newRow() as Record<string, Integer>;
  for (const [name, writtenAt] of Object.entries<Integer>(cells.written)) {
    if (writtenAt <= time) continue;
    values[name] = state.values?.[name] ?? null;
    written[name] = writtenAt;
  }
  const insertedAt = cells.insertedAt !== undefined && cells.insertedAt > time ? cells.insertedAt : undefined;
  return withCells(state, values, { written, insertedAt, deletedAt: time });
}
