import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import type { Sink } from '../../shared/sink.js';
import { appendBatch, appendBatches } from './changelog/append.js';
import { loadChangelog } from './changelog/state.js';
import { canHaveMirror } from './columns/layout.js';
import { currentSnapshot, type TableMetadata } from './iceberg/metadata.js';
import { type Lake, openLake } from './lake.js';
import { withMergeLease } from './mirror/lease.js';
import { mergeMirror } from './mirror/merge.js';
import { markOf } from './mirror/state.js';
import { expireSnapshots, removeUnusedFiles } from './upkeep/clean.js';
import { compactChangelog, convertChangelog } from './upkeep/compact.js';
import { undersized } from './upkeep/plan.js';

/** A smaller merge is over so soon that two seldom meet. */
const LEASED_CHANGES = 10_000;

export async function openSink(context: Context, table: Table): Promise<Sink> {
  const lake = await openLake(context, table);
  return { write: (batch) => appendBatch(lake, batch), writeAll: (batches) => appendBatches(lake, batches) };
}

async function mergeWithLeaseIfLarge(lake: Lake, waits: boolean): Promise<number> {
  const { unmergedChanges = 0 } = await figures(lake.context, lake.table);
  if (unmergedChanges < LEASED_CHANGES) return mergeMirror(lake);
  return (await withMergeLease(lake, waits, () => mergeMirror(lake))) ?? 0;
}

/** Brings both tables up to date with what was appended. Gives the number of changes merged. */
export async function merge(context: Context, table: Table, waits = true): Promise<number> {
  const lake = await openLake(context, table);
  const merged = table.lake?.mirror === false ? 0 : await mergeWithLeaseIfLarge(lake, waits);
  await convertChangelog(lake);
  return merged;
}

/** The same, but it leaves a large merge to another instance that is already at it. */
export function mergeUnlessTaken(context: Context, table: Table): Promise<number> {
  return merge(context, table, false);
}

/** Gives the number of changelog files that were joined. */
export async function compact(context: Context, table: Table, thorough = false): Promise<number> {
  return compactChangelog(await openLake(context, table), thorough);
}

export async function clean(context: Context, table: Table): Promise<{ expired: number; removed: number }> {
  const lake = await openLake(context, table);
  // This also refuses a table of the same name that is not ours, before anything of it is removed.
  if (!(await loadChangelog(lake.changelog, 'writer'))) return { expired: 0, removed: 0 };
  const hasMirror = table.lake?.mirror !== false;
  if (hasMirror) await mergeMirror(lake, (files) => undersized(files, lake.settings.mirrorFileRows));
  let [expired, removed] = [0, 0];
  for (const one of hasMirror ? [lake.changelog, lake.mirror] : [lake.changelog]) {
    expired += await expireSnapshots(lake, one);
    removed += await removeUnusedFiles(lake, one);
  }
  return { expired, removed };
}

function total(metadata: TableMetadata | undefined, what: string): number {
  return Number((metadata && currentSnapshot(metadata))?.summary[`total-${what}`] ?? 0);
}

export async function figures(context: Context, table: Table): Promise<Record<string, number>> {
  const lake = await openLake(context, table);
  const mirror = await lake.mirror.load('reader');
  const log = await loadChangelog(lake.changelog, 'reader');
  if (!log) return {};
  const ofChangelog = { changes: total(log.metadata, 'records'), changelogFiles: total(log.metadata, 'data-files') };
  if (table.lake?.mirror === false || !canHaveMirror(log.layout)) return ofChangelog;
  return {
    ...ofChangelog,
    unmergedChanges: log.sequence - (mirror ? markOf(lake.mirror, mirror).sequence : 0),
    mirrorRows: total(mirror, 'records'),
    mirrorFiles: total(mirror, 'data-files'),
  };
}

/** The tables that have a changelog in the storage, for when no config lists them. */
export async function storedTables(context: Context): Promise<string[]> {
  const names: string[] = [];
  for await (const { path } of (await context.objects()).list('lake/')) {
    const name = /^lake\/([^/]+)_changes\/metadata\/version-hint\.text$/.exec(path)?.[1];
    if (name !== undefined) names.push(name);
  }
  // The mirror of a table whose own name ends in _changes is no changelog.
  return names.filter((name) => !names.includes(`${name}_changes`)).sort();
}
