import type { RowChange } from '../../../shared/change.js';
import { keyColumns } from '../columns/layout.js';
import { integerReader } from '../columns/positions.js';
import { conform } from '../columns/rows.js';
import { DETAIL, EXACT, OFFSET, OP, PARTITION, SEQUENCE, TIMESTAMP, TOPIC } from '../columns/system.js';
import { type DataFile, integerBounds, mayHoldBytes } from '../iceberg/manifests.js';
import { readParquet } from '../parquet/file.js';
import type { Frame } from '../parquet/frame.js';
import { ChangeReader } from './change-rows.js';
import type { Changelog } from './state.js';

export interface OffsetRange {
  readonly topic: string;
  /** Absent for all of the topic. */
  readonly within?: { readonly partition: number; readonly from: bigint; readonly to: bigint };
}

export function sequenceBounds(file: DataFile): [lower: number, upper: number] {
  const [lower, upper] = integerBounds(file, SEQUENCE.id);
  return [Number(lower), Number(upper)];
}

/** Oldest first. */
export async function changelogFiles({ table, metadata }: Changelog): Promise<DataFile[]> {
  const files = (await table.liveFiles(metadata)).map((file) => ({ file, first: sequenceBounds(file)[0] }));
  return files.sort((a, b) => a.first - b.first).map(({ file }) => file);
}

/** The rows of the files, in the changelog's current layout. */
export async function* framesOf(log: Changelog, files: readonly DataFile[], ids?: number[]): AsyncIterable<Frame> {
  for (const file of files) {
    const bytes = await log.table.read(log.table.pathOf(file.file_path));
    for await (const frame of readParquet(bytes, ids)) yield conform(frame, log.layout);
  }
}

function mayHold(file: DataFile, { topic, within }: OffsetRange): boolean {
  if (!mayHoldBytes(file, TOPIC.id, Buffer.from(topic))) return false;
  if (!within) return true;
  const [[firstPartition, lastPartition], [first, last]] = [
    integerBounds(file, PARTITION.id),
    integerBounds(file, OFFSET.id),
  ];
  return (
    within.partition >= firstPartition && within.partition <= lastPartition && within.to >= first && within.from <= last
  );
}

/** The changes that the changelog holds at some offsets, with keys but without values. */
export async function* changesAt(log: Changelog, range: OffsetRange): AsyncIterable<RowChange> {
  const { topic, within } = range;
  const keyFields = keyColumns(log.layout).flatMap((column) => [column, ...(column.former ?? [])]);
  const ids = [TOPIC, PARTITION, OFFSET, TIMESTAMP, OP, DETAIL, EXACT, ...keyFields].map(({ id }) => id);
  const files = (await changelogFiles(log)).filter((file) => mayHold(file, range));
  for await (const frame of framesOf(log, files, ids)) {
    const [reader, offsetAt] = [new ChangeReader(frame, log.layout, []), integerReader(frame, OFFSET)];
    for (let row = 0; row < frame.length; row++) {
      const offset = offsetAt(row) ?? 0;
      if (within && (offset < within.from || offset > within.to)) continue;
      const change = reader.change(row);
      if (change.position.topic === topic && (!within || change.position.partition === within.partition)) yield change;
    }
  }
}
