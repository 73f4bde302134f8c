import { changelogFiles, framesOf, sequenceBounds } from '../changelog/scan.js';
import { type Changelog, loadChangelog, propertiesOf } from '../changelog/state.js';
import { canHaveMirror, changelogFields, changelogSchema, formerFields, type Layout } from '../columns/layout.js';
import { commitFiles } from '../iceberg/commit.js';
import { type DataFile, ofColumn } from '../iceberg/manifests.js';
import { isOurs } from '../iceberg/table.js';
import { type Lake, untilCommitted } from '../lake.js';
import { markOf } from '../mirror/state.js';
import type { Field } from '../parquet/field.js';
import { streamParquet } from '../parquet/file.js';
import { MS_PER_DAY } from '../parquet/temporal.js';
import { dayOf, groupsOf, pack, planCompaction } from './plan.js';

/** Our files count the values of every column that they have, so one without a count is absent. */
function mayHoldValues(file: DataFile, { id }: Field): boolean {
  const [values, nulls] = [ofColumn(file.value_counts, id), ofColumn(file.null_value_counts, id)];
  return values === undefined ? !isOurs(file) : values !== nulls;
}

/** Forgets the former fields that no file holds values in any more. */
function withoutEmptyFields(layout: Layout, files: readonly DataFile[]): Layout {
  const columns = layout.columns.map((column) => {
    const former = column.former?.filter((field) => files.some((file) => mayHoldValues(file, field)));
    return { ...column, former: former?.length ? former : undefined };
  });
  return { ...layout, columns };
}

/** False when an input is gone, as after another compaction. Appends in between do no harm. */
async function swap(lake: Lake, removed: readonly DataFile[], added: readonly DataFile[]): Promise<boolean> {
  return untilCommitted(lake.changelog, async () => {
    const log = (await loadChangelog(lake.changelog, 'writer')) as Changelog;
    const gone = new Set(removed.map((file) => file.file_path));
    const [live, isRewritable] = await Promise.all([changelogFiles(log), log.table.isRewritable(log.metadata)]);
    const others = live.filter((file) => !gone.has(file.file_path));
    if (!isRewritable || live.length - others.length < gone.size) return false;
    const layout = withoutEmptyFields(log.layout, [...others, ...added]);
    const properties = propertiesOf({ ...log, layout });
    const change = { operation: 'replace', fields: changelogSchema(layout), added, removed, properties } as const;
    return (await commitFiles(log.table, log.metadata, change, lake.settings)) || undefined;
  });
}

/** Writes each set of files as one, in the current layout, and gives the number of files replaced. */
async function rewrite(lake: Lake, log: Changelog, sets: readonly (readonly DataFile[])[]): Promise<number> {
  let replaced = 0;
  for (const files of sets) {
    const output = await lake.rewriteTurn(async () => {
      const file = await streamParquet(changelogFields(log.layout), framesOf(log, files));
      return log.table.writeData(file, files[0]?.partition);
    });
    const expected = files.reduce((rows, file) => rows + file.record_count, 0);
    if (output.record_count !== expected)
      throw new Error(`Compaction read ${output.record_count} of ${expected} rows.`);
    if (await lake.changelogTurn(() => swap(lake, files, [output]))) replaced += files.length;
    else await log.table.discard([log.table.pathOf(output.file_path)]);
  }
  return replaced;
}

async function loadRewritable(lake: Lake): Promise<Changelog | undefined> {
  const log = await loadChangelog(lake.changelog, 'writer');
  return log && (await log.table.isRewritable(log.metadata)) ? log : undefined;
}

/** After a change of type, moves the values of older changelog files into the column that has the source's name. */
export async function convertChangelog(lake: Lake): Promise<void> {
  const log = await loadRewritable(lake);
  const former = log ? formerFields(log.layout) : [];
  if (!log || former.length === 0) return;
  const files = (await changelogFiles(log)).filter((file) => former.some((field) => mayHoldValues(file, field)));
  if (files.length === 0) await lake.changelogTurn(() => swap(lake, [], []));
  else await rewrite(lake, log, [...groupsOf(files, dayOf).values()].flatMap(pack));
}

/** Files that await a merge are left alone, or it would have to read a large one for its last few rows. */
async function lastSettled(lake: Lake, log: Changelog): Promise<number> {
  if (lake.table.lake?.mirror === false || !canHaveMirror(log.layout)) return log.sequence;
  const mirror = await lake.mirror.load('reader');
  return mirror ? markOf(lake.mirror, mirror).sequence : 0;
}

/** Joins small files of the changelog. `thorough` does not wait until there are many. Gives the number replaced. */
export async function compactChangelog(lake: Lake, thorough: boolean): Promise<number> {
  const log = await loadRewritable(lake);
  if (!log) return 0;
  const settled = await lastSettled(lake, log);
  const files = (await changelogFiles(log)).filter(
    (file) => settled === log.sequence || sequenceBounds(file)[1] <= settled,
  );
  const openDay = thorough ? Number.POSITIVE_INFINITY : Math.floor(Date.now() / MS_PER_DAY);
  return rewrite(lake, log, planCompaction(files, openDay));
}
