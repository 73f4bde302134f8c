import type { Data } from 'apache-arrow';
import type { Copier } from './buffers.js';
import { writerOf } from './column-writer.js';
import type { Field } from './field.js';

/** Rows held column by column in Arrow buffers, by field id. A column that is absent is all nulls. */
export interface Frame {
  readonly length: number;
  readonly columns: ReadonlyMap<number, Data>;
}

/** The rows of a frame from `start` up to, but without, `end`. */
export interface Run {
  readonly frame: Frame;
  readonly start: number;
  readonly end: number;
}

export function wholeOf(frame: Frame): Run {
  return { frame, start: 0, end: frame.length };
}

export function rowsIn(runs: readonly Run[]): number {
  return runs.reduce((rows, { start, end }) => rows + end - start, 0);
}

export function bytesIn(frame: Frame): number {
  return [...frame.columns.values()].reduce((bytes, data) => bytes + data.byteLength, 0);
}

/** Copies runs into one frame, without decoding their values. */
export function gather(fields: readonly Field[], runs: readonly Run[]): Frame {
  const length = rowsIn(runs);
  // A merge has a run for nearly every row, and each column goes through them all, so they are packed first.
  const frames = new Map<Frame, number>();
  const packed = new Int32Array(runs.length * 3);
  for (const [at, { frame, start, end }] of runs.entries()) {
    if (!frames.has(frame)) frames.set(frame, frames.size);
    packed[at * 3] = frames.get(frame) as number;
    packed[at * 3 + 1] = start;
    packed[at * 3 + 2] = end;
  }
  const columns = new Map<number, Data>();
  for (const field of fields) {
    const writer = writerOf(field, length);
    const copiers = [...frames.keys()].map((frame) => {
      const data = frame.columns.get(field.id);
      return data
        ? writer.copierFrom(data)
        : (start: number, end: number) => void writer.padTo(writer.rows + end - start);
    });
    for (let at = 0; at < packed.length; at += 3) {
      (copiers[packed[at] as number] as Copier)(packed[at + 1] as number, packed[at + 2] as number);
    }
    columns.set(field.id, writer.finish());
  }
  return { length, columns };
}

export function filterFrame(fields: readonly Field[], frame: Frame, keeps: (row: number) => boolean): Frame {
  const runs: Run[] = [];
  for (let end = 0; end < frame.length; end++) {
    const start = end;
    while (end < frame.length && keeps(end)) end++;
    if (end > start) runs.push({ frame, start, end });
  }
  return rowsIn(runs) === frame.length ? frame : gather(fields, runs);
}
