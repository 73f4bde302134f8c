import { bytesIn, type Frame, type Run, rowsIn } from '../parquet/frame.js';
import { compareKeys, type Key, type Keyed, seek } from './keys.js';

/** The rows of one file, in key order. */
export interface Page {
  readonly frame: Frame;
  readonly keyAt: (row: number) => Key;
}

/** Where a key stands in a page: at row `at` if it is `found`, else just before it. */
export interface Slot {
  readonly at: number;
  readonly found: boolean;
}

/** Puts a row in a slot. Without a row, it empties the slot. */
export interface Put extends Slot {
  readonly row?: Run;
}

export const EMPTY_PAGE: Page = { frame: { length: 0, columns: new Map() }, keyAt: () => [] };

/** `items` are in key order. */
export function slotsIn({ frame, keyAt }: Page, items: readonly Keyed[]): Slot[] {
  let at = 0;
  return items.map(({ key }) => {
    at = seek(keyAt, frame.length, key, at);
    return { at, found: at < frame.length && compareKeys(keyAt(at), key) === 0 };
  });
}

export function rowOf(frame: Frame, row: number): Run {
  return { frame, start: row, end: row + 1 };
}

/** The rows of the page after the puts. Those for one gap between rows must be in key order. */
export function splice({ frame }: Page, puts: readonly Put[]): Run[] {
  const runs: Run[] = [];
  const add = (run: Run): void => {
    const last = runs.at(-1);
    if (last?.frame === run.frame && last.end === run.start) runs[runs.length - 1] = { ...last, end: run.end };
    else if (run.end > run.start) runs.push(run);
  };
  let start = 0;
  for (const { at, found, row } of puts.toSorted((a, b) => a.at - b.at || Number(a.found) - Number(b.found))) {
    if (at > start) add({ frame, start, end: at });
    if (row) add(row);
    start = Math.max(start, found ? at + 1 : at);
  }
  add({ frame, start, end: frame.length });
  return runs;
}

/** How many of these rows fit in a file. */
export function rowsPerFile(runs: readonly Run[], mostRows: number, mostBytes: number): number {
  const widths = new Map<Frame, number>();
  let bytes = 0;
  for (const { frame, start, end } of runs) {
    if (!widths.has(frame)) widths.set(frame, bytesIn(frame) / frame.length);
    bytes += (widths.get(frame) as number) * (end - start);
  }
  return Math.max(1, Math.min(mostRows, Math.floor((mostBytes * rowsIn(runs)) / bytes)));
}

export function* cut(runs: readonly Run[], size: number): Iterable<Run[]> {
  let piece: Run[] = [];
  let room = size;
  for (const run of runs) {
    for (let { start } = run; start < run.end; ) {
      const end = Math.min(run.end, start + room);
      piece.push(end - start === run.end - run.start ? run : { frame: run.frame, start, end });
      [room, start] = [room - (end - start), end];
      if (room > 0) continue;
      yield piece;
      [piece, room] = [[], size];
    }
  }
  if (piece.length > 0) yield piece;
}
