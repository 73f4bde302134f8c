import pLimit from 'p-limit';
import { shieldsFiles } from '../iceberg/commit.js';
import { VERSION_HINT, versionOfPath } from '../iceberg/file-catalog.js';
import { isLive } from '../iceberg/manifests.js';
import { expirable, type TableMetadata } from '../iceberg/metadata.js';
import { CALLS_AT_ONCE, type IcebergTable } from '../iceberg/table.js';
import { type Lake, untilCommitted } from '../lake.js';
import { markIn, markOf, readState, stateFolder } from '../mirror/state.js';

/** Gives the number expired. No change is lost with them: a merge reads rows, and the newest snapshot has all. */
export async function expireSnapshots({ settings }: Lake, table: IcebergTable): Promise<number> {
  return untilCommitted(table, async () => {
    const metadata = await table.load('writer');
    if (!metadata) return 0;
    const oldest = Date.now() - settings.keepSnapshotsFor;
    const expired = expirable(
      metadata,
      (snapshot, newer) =>
        (snapshot['timestamp-ms'] < oldest || newer >= settings.keepSnapshots) && !shieldsFiles(snapshot, settings),
    );
    const done = expired.length === 0 || (await table.catalog.commit(table.name, metadata, { expired }));
    return done ? expired.length : undefined;
  });
}

async function filesInUse({ settings }: Lake, table: IcebergTable, metadata: TableMetadata): Promise<Set<string>> {
  const statistics = [...(metadata.statistics ?? []), ...(metadata['partition-statistics'] ?? [])];
  const uris = new Set(statistics.map((file) => file['statistics-path']));
  const snapshots = metadata.snapshots ?? [];
  const shields = new Set(snapshots.filter((one) => shieldsFiles(one, settings)).map((one) => one['snapshot-id']));
  for (const snapshot of snapshots) {
    uris.add(snapshot['manifest-list']);
    for (const manifest of await table.manifests(snapshot)) {
      if (uris.has(manifest.manifest_path)) continue;
      uris.add(manifest.manifest_path);
      for (const entry of await table.entries(manifest)) {
        if (isLive(entry) || shields.has(entry.snapshot_id)) uris.add(entry.data_file.file_path);
      }
    }
  }
  return new Set([table.folder + VERSION_HINT, ...[...uris].map((uri) => table.pathOf(uri))]);
}

async function stateFilesInUse({ mirror }: Lake, metadata: TableMetadata): Promise<string[]> {
  const summaries = (metadata.snapshots ?? []).flatMap(({ summary }) => markIn(mirror, summary) ?? []);
  const paths: string[] = [];
  for (const mark of [markOf(mirror, metadata), ...summaries]) {
    if (mark.statePath) paths.push(mark.statePath, ...(await readState(mirror, mark)).graves.map(({ path }) => path));
  }
  return paths;
}

/** A REST catalog keeps its own metadata files. Of ours, the newest stays, and those that it lists. */
function isMetadataInUse(path: string, newestVersion: number, metadata: TableMetadata): boolean {
  if (!path.includes('.metadata.json')) return false;
  return (versionOfPath(path) ?? newestVersion) >= newestVersion - (metadata['metadata-log']?.length ?? 0);
}

/**
 * Removes files that no kept snapshot needs, and gives their number. Young ones stay, as they may belong to a commit
 * in progress. The files are listed before the metadata is read, so that none can be taken for an orphan too early.
 */
export async function removeUnusedFiles(lake: Lake, table: IcebergTable): Promise<number> {
  const isMirror = table === lake.mirror;
  const youngest = Date.now() - lake.settings.keepUnusedFilesFor;
  const old: string[] = [];
  let newestVersion = 0;
  for (const folder of [
    `${table.folder}data/`,
    `${table.folder}metadata/`,
    ...(isMirror ? [stateFolder(table)] : []),
  ]) {
    for await (const { path, modifiedAt } of table.store.list(folder)) {
      newestVersion = Math.max(newestVersion, versionOfPath(path) ?? 0);
      if (modifiedAt < youngest) old.push(path);
    }
  }
  const metadata = old.length > 0 ? await table.load('writer') : undefined;
  if (!metadata) return 0;
  const inUse = await filesInUse(lake, table, metadata);
  for (const path of isMirror ? await stateFilesInUse(lake, metadata) : []) inUse.add(path);
  const unused = old.filter((path) => !inUse.has(path) && !isMetadataInUse(path, newestVersion, metadata));
  await pLimit(CALLS_AT_ONCE).map(unused, (path) => table.store.delete(path));
  return unused.length;
}
