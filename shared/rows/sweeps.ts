import type { RowChange } from '../change.js';
import { keyText } from '../keys.js';
import { toStored } from '../values/stored.js';
import { newRow, type Row } from '../values/value.js';
import { deleteCells } from './cells.js';
import { comparePositions } from './order.js';
import { rangeCovers } from './ranges.js';
import type { RowState, Sweep } from './row-state.js';

/** The group of a truncate. */
export const WHOLE_TABLE = '';

/** Names the rows that share a key's first column. A range never reaches beyond one such group. */
export function groupOf(key: Row): string {
  const [column = ''] = Object.keys(key);
  return keyText(newRow({ [column]: key[column] ?? null }));
}

export function groupOfSweep(sweep: Sweep): string {
  return sweep.range ? groupOf(sweep.range.prefix) : WHOLE_TABLE;
}

/** Undefined for a change to a single row. */
export function sweepOf({ op, range, position, writeTime }: RowChange): Sweep | undefined {
  return op === 'truncate' || range ? { position, range, writeTime } : undefined;
}

function outdates(sweep: Sweep, other: Sweep): boolean {
  if (toStored(sweep.range ?? null) !== toStored(other.range ?? null)) return false;
  if (sweep.writeTime !== undefined && other.writeTime !== undefined) return sweep.writeTime >= other.writeTime;
  const order = comparePositions(sweep.position, other.position);
  return order > 0 || (order === 0 && toStored(sweep.position) === toStored(other.position));
}

/** Keeps only the latest sweep of each range. Gives the same list back when it holds a later one. */
export function withSweep(sweeps: readonly Sweep[], sweep: Sweep): readonly Sweep[] {
  if (sweeps.some((known) => outdates(known, sweep))) return sweeps;
  return [...sweeps.filter((known) => !outdates(sweep, known)), sweep];
}

function applySweep(state: RowState, sweep: Sweep): RowState {
  if (sweep.range && !rangeCovers(sweep.range, state.key)) return state;
  if (sweep.writeTime !== undefined) return deleteCells(state, sweep.writeTime);
  const [latest] = state.seen;
  if (!state.values || !latest || comparePositions(sweep.position, latest) <= 0) return state;
  return { ...state, values: null };
}

/** A table's truncates and range deletes. They act by position, so the order in which they arrive does not matter. */
export class SweepSet {
  private readonly groups = new Map<string, readonly Sweep[]>();

  constructor(sweeps: Iterable<Sweep> = []) {
    for (const sweep of sweeps) this.add(sweep);
  }

  /** False when a later sweep of the same rows is known. */
  add(sweep: Sweep): boolean {
    const group = groupOfSweep(sweep);
    const known = this.groups.get(group) ?? [];
    this.groups.set(group, withSweep(known, sweep));
    return this.groups.get(group) !== known;
  }

  all(): Sweep[] {
    return [...this.groups.values()].flat();
  }

  /** The row without what the sweeps remove. Gives the same state back when they remove nothing. */
  apply(state: RowState): RowState {
    if (this.groups.size === 0) return state;
    const truncated = (this.groups.get(WHOLE_TABLE) ?? []).reduce(applySweep, state);
    return (this.groups.get(groupOf(state.key)) ?? []).reduce(applySweep, truncated);
  }
}
