import type { Position } from '../../../shared/change.js';
import { comparePositions, withPosition } from '../../../shared/rows/order.js';
import type { CellTimes, RowState } from '../../../shared/rows/row-state.js';
import type { Column } from '../../../shared/values/column-type.js';
import { mapRow, newRow, type Row, type Value } from '../../../shared/values/value.js';

export interface MirrorRow {
  readonly key: Row;
  readonly values: Row;
  readonly position: Position;
  readonly cells?: CellTimes;
}

/** One snapshot of the lake's mirror. The commands pass it in, since no sink imports another. */
export interface Mirror {
  readonly columns: readonly Column[];
  readonly rows: AsyncIterable<MirrorRow>;
  /** Whether the snapshot reflects the record at this position. */
  covers(position: Position): boolean;
}

export type OpenMirror = () => Promise<Mirror>;

/** Whether row memory has seen a change that the mirror has not. */
export function isAhead(state: RowState, mirror: Mirror): boolean {
  return !state.seen.every((position) => mirror.covers(position));
}

/** Adds the mirror's values for columns that memory has only lately begun to keep, and has not met since. */
function filledIn(state: RowState, mirrored: Row, wasKept: (column: string) => boolean): RowState {
  const { values, cells } = state;
  if (!values) return state;
  // Where columns merge by write time, memory holds `true` for each one that it does not keep.
  const isUnknown = (column: string, value: Value): boolean =>
    values[column] === undefined || (cells !== undefined && values[column] === true && typeof value !== 'boolean');
  const added = mapRow(mirrored, (value, column) => (!wasKept(column) && isUnknown(column, value) ? value : undefined));
  return { ...state, values: newRow(values, added) };
}

/**
 * What is true of a row, from two witnesses that read the topic at their own pace. The mirror is believed unless row
 * memory has seen a later change. `mirrored` is undefined when the mirror has no such row.
 */
export function reconcile(
  state: RowState,
  mirrored: MirrorRow | undefined,
  mirror: Mirror,
  wasKept: (column: string) => boolean,
): RowState {
  if (isAhead(state, mirror)) return mirrored ? filledIn(state, mirrored.values, wasKept) : state;
  if (!mirrored) return { ...state, values: null };
  const [latest] = state.seen;
  const { values, position, cells = state.cells } = mirrored;
  if (!latest || comparePositions(position, latest) > 0)
    return { ...state, values, cells, seen: withPosition(state.seen, position, true) };
  // A truncate or range delete that the mirror has yet to see empties a row without giving it a position.
  return state.values ? { ...state, values, cells } : state;
}
