import type { Change } from '../../../shared/change.js';
import type { Batch, Refusal } from '../../../shared/sink.js';
import { Evolution } from '../columns/evolve.js';
import { canHaveMirror, changelogFields, changelogSchema } from '../columns/layout.js';
import { DAY_PARTITION } from '../columns/system.js';
import { commitFiles } from '../iceberg/commit.js';
import { type Lake, untilCommitted } from '../lake.js';
import { writeParquet } from '../parquet/file.js';
import { MS_PER_DAY } from '../parquet/temporal.js';
import { encodeChanges } from './change-rows.js';
import { findDuplicates, isFullDelete, ledgerFor, SEQUENCE_MARK } from './fresh.js';
import { type Changelog, type ChangelogState, loadOrCreateChangelog, propertiesOf } from './state.js';

const KEYLESS =
  'The table has no key, so the lake keeps its changelog but no mirror. Set `key:` if columns identify a row.';

interface Plan {
  readonly rows: readonly Change[];
  readonly refusals: readonly Refusal[];
  readonly evolution: Evolution;
  readonly next: ChangelogState;
}

async function plan(log: Changelog, { changes, skipped }: Batch): Promise<Plan> {
  const topics = new Set<string>();
  for (const { position } of changes) topics.add(position.topic);
  const ledger = await ledgerFor(log, topics);
  const { duplicates, echoes } = await findDuplicates(log, ledger, changes);
  const evolution = new Evolution(log.layout);
  const rows: Change[] = [];
  const refusals: Refusal[] = [];
  for (const change of changes) {
    if (duplicates.has(change)) continue;
    const error = echoes.has(change) ? undefined : evolution.take(change);
    if (error) {
      refusals.push({ change, error });
      continue;
    }
    if (!echoes.has(change)) rows.push(change);
    ledger.of(change.position).add(change.position);
    if (isFullDelete(change)) ledger.of(change.position).noteDelete(change.position.offset);
  }
  for (const record of skipped) {
    if (topics.has(record.topic) && ledger.of(record).judge(record) === 'new') ledger.of(record).add(record);
  }
  const next = { layout: evolution.layout, ledger: ledger.toRecord(), sequence: log.sequence + rows.length };
  return { rows, refusals, evolution, next };
}

async function commit(lake: Lake, log: Changelog, { rows, evolution, next }: Plan): Promise<boolean> {
  const now = Date.now();
  const file = writeParquet(changelogFields(next.layout), encodeChanges(rows, evolution, log.sequence, now));
  const added = await log.table.writeData(file, { [DAY_PARTITION.name]: Math.floor(now / MS_PER_DAY) });
  const change = {
    operation: 'append',
    fields: changelogSchema(next.layout),
    added: [added],
    properties: propertiesOf(next),
    summary: { [SEQUENCE_MARK]: String(next.sequence) },
  } as const;
  if (await commitFiles(log.table, log.metadata, change, lake.settings)) return true;
  await log.table.discard([log.table.pathOf(added.file_path)]);
  return false;
}

function report({ context, table }: Lake, log: Changelog, { rows, evolution, next }: Plan): void {
  const labels = { table: table.name };
  const isFoundKeyless = canHaveMirror(log.layout) && !canHaveMirror(next.layout);
  for (const notice of [...evolution.notices, ...(isFoundKeyless ? [KEYLESS] : [])]) context.log.warn(notice, labels);
  context.metrics.add('lake.appended', rows.length, labels);
}

/**
 * Appends the changes that the changelog does not hold yet, with their offsets in the same commit. A writer that
 * loses the commit judges its batch again by the winner's offsets, so nothing is appended twice.
 */
export async function appendBatch(lake: Lake, batch: Batch): Promise<readonly Refusal[]> {
  if (batch.changes.length === 0) return [];
  return lake.changelogTurn(() =>
    untilCommitted(lake.changelog, async () => {
      const log = await loadOrCreateChangelog(lake.changelog);
      const planned = await plan(log, batch);
      if (planned.rows.length === 0) return planned.refusals;
      if (!(await commit(lake, log, planned))) return undefined;
      report(lake, log, planned);
      return planned.refusals;
    }),
  );
}
