import type { Position } from '../../shared/change.js';
import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import type { Column } from '../../shared/values/column-type.js';
import type { Row } from '../../shared/values/value.js';
import { Ledger } from './changelog/ledger.js';
import { liveColumns } from './columns/layout.js';
import { type Lake, openLake } from './lake.js';
import { mirrorFormat } from './mirror/draft.js';
import { rowOfKey } from './mirror/keys.js';
import { type Mirror, mergeMirror, openMirror } from './mirror/merge.js';
import { SortedFiles } from './mirror/sorted-files.js';
import type { MirrorState } from './mirror/state.js';
import { StateReader } from './mirror/state-rows.js';

export interface MirroredRow {
  readonly key: Row;
  /** Every column, with the exact value that the source sent. One that a document lacks is null. */
  readonly values: Row;
  /** Of the last change to the row. */
  readonly position: Position;
}

export interface MirrorContents {
  readonly columns: readonly Column[];
  /** In key order. Each iteration reads the same snapshot again. */
  readonly rows: AsyncIterable<MirroredRow>;
  /** Whether this snapshot is known to reflect the record at that place. */
  covers(position: Position): boolean;
}

async function* rowsOf(lake: Lake, { layout, files }: MirrorState): AsyncIterator<MirroredRow> {
  const sorted = new SortedFiles(mirrorFormat(lake, layout, layout, new Map()), files);
  for (const file of files) {
    const { frame, keyAt } = await sorted.open(file);
    const reader = new StateReader(frame, layout);
    for (let row = 0; row < frame.length; row++) {
      yield { key: rowOfKey(keyAt(row), layout), values: reader.values(row), position: reader.position(row) };
    }
  }
}

async function loadMirror(lake: Lake): Promise<Mirror> {
  const metadata = await lake.mirror.load('reader');
  if (metadata) return openMirror(lake, metadata);
  throw new FanoutError('not-found', `The lake has no mirror of ${lake.table.name}.`, {
    remedy: 'Give the table `lake: {}` and a key, and run `fanout run` first.',
  });
}

/** Another engine's compaction loses the key order, and a merge restores it. */
async function sortedState(lake: Lake): Promise<MirrorState> {
  const found = await loadMirror(lake);
  if (found.strays.length === 0) return found.state;
  await mergeMirror(lake);
  const { state, strays } = await loadMirror(lake);
  if (strays.length === 0) return state;
  throw new FanoutError('conflict', `Another engine is rewriting the mirror ${lake.table.name}.`);
}

/** Streams one snapshot of a table's current rows. With `merge`, the mirror first catches up with the changelog. */
export async function readMirror(
  context: Context,
  table: Table,
  options: { merge?: boolean } = {},
): Promise<MirrorContents> {
  const lake = await openLake(context, table);
  if (options.merge && table.lake?.mirror !== false) await mergeMirror(lake);
  const state = await sortedState(lake);
  const ledger = new Ledger(state.ledger);
  return {
    columns: liveColumns(state.layout).map(({ source, type, inferred }) => ({
      name: source,
      type,
      ...(inferred && { inferred }),
    })),
    rows: { [Symbol.asyncIterator]: () => rowsOf(lake, state) },
    covers: (position) => ledger.of(position).judge(position) !== 'new',
  };
}
