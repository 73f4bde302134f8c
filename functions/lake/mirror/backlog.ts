import type { Sweep } from '../../../shared/rows/row-state.js';
import { sweepOf } from '../../../shared/rows/sweeps.js';
import { ChangeReader } from '../changelog/change-rows.js';
import type { Changelog } from '../changelog/state.js';
import { readWindow } from '../changelog/window.js';
import { keyColumns, liveColumns } from '../columns/layout.js';
import { integerReader } from '../columns/positions.js';
import { valuesReader } from '../columns/rows.js';
import { SEQUENCE } from '../columns/system.js';
import { byKey, type Key, type Keyed } from './keys.js';
import type { MirrorRow } from './state-rows.js';

/** A row of the changelog, not yet decoded. */
export interface Logged extends Keyed {
  readonly reader: ChangeReader;
  readonly row: number;
  readonly sequence: number;
  /** It replaces or deletes the whole row, whatever that held. */
  readonly whole: boolean;
  /** It is half of a key change. */
  readonly linked: boolean;
}

/** One key and what is to be merged into it. */
export interface Group extends Keyed {
  readonly changes: Logged[];
  grave?: MirrorRow;
  /** The outcome, where that was worked out together with other keys'. */
  settled?: MirrorRow;
}

/** As much of the unmerged changelog as one step may hold in memory. */
export interface Backlog {
  /** In key order. */
  readonly groups: Group[];
  readonly sweeps: readonly Sweep[];
  readonly changes: number;
  /** The `_sequence` that the mirror has reached once these are merged. */
  readonly end: number;
}

/** Most keys start with a number. Comparing those in one array spares the sort a trip to memory for each. */
function inKeyOrder(changes: readonly Logged[]): Logged[] {
  const leads = Float64Array.from(changes.map(({ key: [lead] }) => (typeof lead === 'number' ? lead : Number.NaN)));
  const exactly = (a: Logged, b: Logged): number => byKey(a, b) || a.sequence - b.sequence;
  return changes
    .map((_, at) => at)
    .sort((a, b) => (leads[a] as number) - (leads[b] as number) || exactly(changes[a] as Logged, changes[b] as Logged))
    .map((at) => changes[at] as Logged);
}

function groupByKey(changes: readonly Logged[]): Group[] {
  const groups: Group[] = [];
  for (const change of inKeyOrder(changes)) {
    const last = groups.at(-1);
    if (last && byKey(last, change) === 0) last.changes.push(change);
    else groups.push(newGroup(change.key, [change]));
  }
  return groups;
}

export function newGroup(key: Key, changes: Logged[] = []): Group {
  return { key, changes, grave: undefined, settled: undefined };
}

export async function readBacklog(log: Changelog, after: number): Promise<Backlog> {
  const { frames, end } = await readWindow(log, after);
  const changes: Logged[] = [];
  const sweeps: Sweep[] = [];
  for (const frame of frames) {
    const reader = new ChangeReader(frame, log.layout, liveColumns(log.layout));
    const [keyAt, sequenceAt] = [valuesReader(frame, keyColumns(log.layout)), integerReader(frame, SEQUENCE)];
    for (let row = 0; row < frame.length; row++) {
      const detail = reader.detail(row);
      const sweep = detail && sweepOf(reader.change(row, {}));
      if (sweep) sweeps.push(sweep);
      if (sweep || detail?.keyless) continue;
      const linked = Boolean(detail?.previousKey ?? detail?.nextKey ?? detail?.mayMove);
      const whole = !detail || !(linked || detail.missing || detail.written || detail.writeTime !== undefined);
      changes.push({ key: keyAt(row), reader, row, sequence: Number(sequenceAt(row)), whole, linked });
    }
  }
  return { changes: changes.length + sweeps.length, groups: groupByKey(changes), sweeps, end };
}
