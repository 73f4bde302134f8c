import type { Position } from '../../../shared/change.js';
import type { RowState } from '../../../shared/rows/row-state.js';
import { toStored } from '../../../shared/values/stored.js';
import { mapRow, type Row } from '../../../shared/values/value.js';
import { frameOf } from '../columns/frame-builder.js';
import { type Layout, liveColumns } from '../columns/layout.js';
import { positionFillings, positionReader } from '../columns/positions.js';
import { rowReader, storedReader } from '../columns/rows.js';
import { STATE } from '../columns/system.js';
import type { Frame } from '../parquet/frame.js';
import type { Carried } from './carried.js';

export interface MirrorRow extends RowState {
  readonly carried?: Carried;
}

/** What `_state` holds: the parts of a row's state that most rows lack. */
interface Rare extends Pick<MirrorRow, 'cells' | 'moves' | 'carried'> {
  /** The positions behind the first, which has columns of its own. */
  readonly alsoSeen?: readonly Position[];
}

export function isOrdinary({ seen, cells, moves, carried }: MirrorRow): boolean {
  return seen.length === 1 && !cells && !moves && !carried;
}

function rareOf(state: MirrorRow): string | null {
  if (isOrdinary(state)) return null;
  const { seen, cells, moves, carried } = state;
  return toStored({ alsoSeen: seen.length > 1 ? seen.slice(1) : undefined, cells, moves, carried } satisfies Rare);
}

/** Rows of the mirror for states that have values. */
export function encodeStates(states: readonly MirrorRow[], layout: Layout): Frame {
  const at = (row: number): MirrorRow => states[row] as MirrorRow;
  return frameOf({
    length: states.length,
    columns: liveColumns(layout).map((column) => {
      const part = layout.key?.includes(column.source) ? 'key' : 'values';
      return [column, (row) => at(row)[part]?.[column.source] ?? null];
    }),
    fields: [...positionFillings((row) => at(row).seen[0] as Position), [STATE, (row) => rareOf(at(row))]],
  });
}

/** Reads the rows of a conformed frame of the mirror. */
export class StateReader {
  readonly values: (row: number) => Row;
  readonly position: (row: number) => Position;
  /** The position without its source. */
  readonly place: (row: number) => Position;
  readonly rare: (row: number) => Rare | undefined;

  constructor(frame: Frame, layout: Layout) {
    this.values = rowReader(frame, liveColumns(layout));
    this.position = positionReader(frame);
    this.place = positionReader(frame, false);
    this.rare = storedReader(frame, STATE);
  }

  /** `standIn` is given in place of the values of a row that has no rare parts. */
  state(row: number, key: Row, standIn?: Row): MirrorRow {
    const [rare, position] = [this.rare(row), this.position(row)];
    if (!rare) return { key, values: standIn ?? this.values(row), seen: [position] };
    const { alsoSeen = [], ...parts } = rare;
    // A column that nothing has written is unknown, which a null would hide from the fold.
    const values = mapRow(this.values(row), (value, name) =>
      value === null && parts.carried?.[name] === null ? undefined : value,
    );
    return { key, values, seen: [position, ...alsoSeen], ...parts };
  }
}
