import { randomBytes } from 'node:crypto';
import { inGroupsOf } from '../../../shared/groups.js';
import type { Field } from '../parquet/field.js';
import {
  DATA,
  type DataFile,
  type Draft,
  type Entry,
  encodeManifest,
  encodeManifestList,
  isLive,
  liveFilesIn,
  type Manifest,
  STATUS,
} from './manifests.js';
import {
  currentSchema,
  currentSnapshot,
  expirable,
  type Properties,
  type Snapshot,
  type TableMetadata,
} from './metadata.js';
import { lastIdOf, nextSchema } from './schema.js';
import type { IcebergTable } from './table.js';

const ENTRIES_PER_MANIFEST = 400;
const SMALL_MANIFEST = 100;
const MOST_SMALL_MANIFESTS = 16;

export interface Retention {
  readonly keepSnapshots: number;
  readonly keepUnusedFilesFor: number;
}

export interface FileChange {
  /** `replace` says that no row changed, so that incremental readers can pass the snapshot over. */
  readonly operation: 'append' | 'overwrite' | 'replace';
  readonly fields: readonly Field[];
  readonly added: readonly DataFile[];
  /** Files that are live in the base. */
  readonly removed?: readonly DataFile[];
  readonly properties?: Properties;
  readonly summary?: Properties;
}

function total(files: readonly DataFile[], measure: 'record_count' | 'file_size_in_bytes'): number {
  return files.reduce((sum, file) => sum + file[measure], 0);
}

function summaryOf({ operation, added, removed = [], summary }: FileChange, parent: Snapshot | undefined): Properties {
  const counts = [
    ['data-files', 'deleted', added.length, removed.length],
    ['records', 'deleted', total(added, 'record_count'), total(removed, 'record_count')],
    ['files-size', 'removed', total(added, 'file_size_in_bytes'), total(removed, 'file_size_in_bytes')],
  ] as const;
  const result: Record<string, string> = { operation, ...summary };
  for (const [what, gone, more, fewer] of counts) {
    const before = parent ? Number(parent.summary[`total-${what}`]) : 0;
    if (more > 0) result[`added-${what}`] = String(more);
    if (fewer > 0) result[`${gone}-${what}`] = String(fewer);
    if (!Number.isNaN(before)) result[`total-${what}`] = String(before + more - fewer);
  }
  for (const name of ['total-delete-files', 'total-position-deletes', 'total-equality-deletes']) {
    result[name] = parent?.summary[name] ?? '0';
  }
  return result;
}

/** Manifests that hold a removed file are written anew, and so are small ones once there are many. */
async function planManifests(
  table: IcebergTable,
  parent: Snapshot | undefined,
  { added, removed = [] }: FileChange,
  draft: Draft,
): Promise<{ kept: Manifest[]; entries: Entry[] }> {
  const all = (await table.manifests(parent)).filter((manifest) => liveFilesIn(manifest) > 0);
  const ours = all.filter((manifest) => manifest.content === DATA && manifest.partition_spec_id === 0);
  const small = ours.filter((manifest) => liveFilesIn(manifest) < SMALL_MANIFEST);
  const rewritten = new Set(small.length >= MOST_SMALL_MANIFESTS || removed.length > 0 ? small : []);
  const gone = new Set(removed.map((file) => file.file_path));
  const isGone = (entry: Entry): boolean => isLive(entry) && gone.has(entry.data_file.file_path);
  for (const manifest of gone.size > 0 ? ours : []) {
    if ((await table.entries(manifest)).some(isGone)) rewritten.add(manifest);
  }
  const carried = (await Promise.all([...rewritten].map((manifest) => table.entries(manifest)))).flat().filter(isLive);
  const ownNumbers = { snapshot_id: draft.id, sequence_number: draft.sequence, file_sequence_number: draft.sequence };
  const entries = [
    ...added.map((data_file) => ({ status: STATUS.added, ...ownNumbers, data_file })),
    ...carried.map((entry) =>
      isGone(entry)
        ? { ...entry, status: STATUS.deleted, snapshot_id: draft.id }
        : { ...entry, status: STATUS.existing },
    ),
  ];
  return { kept: all.filter((manifest) => !rewritten.has(manifest)), entries };
}

/** A snapshot that removed files shields them from clean-up for as long as it is kept, and a query may be using them. */
export function shieldsFiles(snapshot: Snapshot, { keepUnusedFilesFor }: Retention): boolean {
  return snapshot.summary.operation !== 'append' && snapshot['timestamp-ms'] > Date.now() - keepUnusedFilesFor;
}

/**
 * Adds one snapshot on top of `base`, expiring those beyond the number to keep, so that metadata does not grow.
 * False when another commit came first. When it throws the outcome is unknown, and no file may be deleted.
 */
export async function commitFiles(
  table: IcebergTable,
  base: TableMetadata,
  change: FileChange,
  retention: Retention,
): Promise<boolean> {
  const parent = currentSnapshot(base);
  const added = nextSchema(base, change.fields);
  const draft: Draft = {
    // 53 bits, so that tools that read metadata with JavaScript get the id right.
    id: Number(randomBytes(8).readBigUInt64LE() >> 11n) || 1,
    sequence: base['last-sequence-number'] + 1,
    schema: added ?? currentSchema(base),
    partition: base['partition-specs'].find((spec) => spec['spec-id'] === 0)?.fields ?? [],
  };
  const { kept, entries } = await planManifests(table, parent, change, draft);
  const files = new Map<string, Buffer>();
  const written = inGroupsOf(entries, ENTRIES_PER_MANIFEST).map((group) => {
    const path = table.newPath('metadata', '-m0.avro');
    const [manifest, bytes] = encodeManifest(table.store.uri(path), group, draft);
    files.set(path, bytes);
    table.remember(manifest.manifest_path, group);
    return manifest;
  });
  const listPath = table.newPath('metadata', '-list.avro');
  const snapshot: Snapshot = {
    'snapshot-id': draft.id,
    ...(parent && { 'parent-snapshot-id': parent['snapshot-id'] }),
    'sequence-number': draft.sequence,
    'timestamp-ms': Math.max(Date.now(), base['last-updated-ms']),
    'manifest-list': table.store.uri(listPath),
    'schema-id': draft.schema['schema-id'],
    summary: summaryOf(change, parent),
  };
  files.set(listPath, encodeManifestList([...written, ...kept], snapshot));
  table.remember(snapshot['manifest-list'], [...written, ...kept]);
  await Promise.all([...files].map(([path, bytes]) => table.store.put(path, bytes)));

  const landed = await table.catalog.commit(table.name, base, {
    schema: added && { added, lastColumnId: Math.max(base['last-column-id'], lastIdOf(change.fields)) },
    snapshot,
    properties: change.properties,
    expired: expirable(base, (old, newer) => newer + 1 >= retention.keepSnapshots && !shieldsFiles(old, retention)),
  });
  if (!landed) await table.discard([...files.keys()]);
  return landed;
}
