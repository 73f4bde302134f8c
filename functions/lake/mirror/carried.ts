import type { Position, RowChange } from '../../../shared/change.js';
import type { RowOutcome } from '../../../shared/rows/fold.js';
import { comparePositions } from '../../../shared/rows/order.js';
import { newRow, type Row } from '../../../shared/values/value.js';
import type { MirrorRow } from './state-rows.js';

/** For each column that the row's last change left out: the change that wrote its value, or null if none is known. */
export type Carried = Readonly<Record<string, Position | null>>;

type MutableCarried = Record<string, Position | null>;

/** Documents and rows that merge by write time have rules of their own for late changes. */
function leftOut({ missing, edits, writeTime }: RowChange): readonly string[] {
  return edits || writeTime !== undefined ? [] : missing;
}

function carriedAfter(stored: MirrorRow | undefined, steps: RowOutcome<RowChange>['steps']): MutableCarried {
  let carried = newRow(stored?.carried as Row | undefined) as MutableCarried;
  let previous = stored?.values ? (stored.seen[0] ?? null) : null;
  for (const { change, values } of steps) {
    // The other half of a key change fills columns in, and is no change to this row.
    if (!change.after && values) continue;
    const next = newRow() as MutableCarried;
    for (const name of leftOut(change)) {
      const isGiven = change.previousKey ?? change.before?.[name];
      next[name] = isGiven === undefined ? (name in carried ? (carried[name] ?? null) : previous) : change.position;
    }
    [carried, previous] = [next, values ? change.position : null];
  }
  return carried;
}

/**
 * The state after a fold. A change that arrives late, such as a replayed dead letter, is outdated as a whole, but
 * may hold the newest value of a large column that later updates left out. That value is taken from it.
 */
export function withLateValues({ stored, state, steps, stale }: RowOutcome<RowChange>): MirrorRow {
  const { carried: _, ...rest } = state as MirrorRow;
  const before = stored as MirrorRow | undefined;
  if (!before?.carried && steps.every(({ change }) => leftOut(change).length === 0)) return state;
  const carried = carriedAfter(before, steps);
  const [latest] = state.seen;
  if (!state.values || !latest || Object.keys(carried).length === 0) return rest;
  const values = newRow(state.values);
  for (const { after, position } of stale) {
    for (const [name, since] of Object.entries(carried)) {
      const value = after?.[name];
      if (value === undefined || (since && comparePositions(position, since) <= 0)) continue;
      [values[name], carried[name]] = [value, position];
    }
  }
  return steps.length === 0 && stale.length === 0 ? state : { ...rest, values, carried };
}
