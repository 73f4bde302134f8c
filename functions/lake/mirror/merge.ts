import { FanoutError } from '../../../shared/errors.js';
import { type Changelog, loadChangelog } from '../changelog/state.js';
import { canHaveMirror, mirrorFields } from '../columns/layout.js';
import { commitFiles } from '../iceberg/commit.js';
import type { DataFile } from '../iceberg/manifests.js';
import { currentSnapshot, type TableMetadata } from '../iceberg/metadata.js';
import { type Lake, untilCommitted } from '../lake.js';
import { readBacklog } from './backlog.js';
import { MirrorDraft } from './draft.js';
import type { RangedFile } from './sorted-files.js';
import {
  loadOrCreateMirror,
  type MirrorMark,
  type MirrorState,
  markIn,
  markOf,
  propertiesOfMark,
  readState,
  writeState,
} from './state.js';

const REBUILD = 'Delete the mirror: the next merge builds it again from the changelog.';

/** Picks files of the mirror to dissolve into their neighbours. */
export type PickFiles = (files: readonly RangedFile[]) => readonly RangedFile[];

/** The mirror at one moment. */
export interface Mirror {
  readonly metadata: TableMetadata;
  readonly mark: MirrorMark;
  /** Its `files` are those that are still live. */
  readonly state: MirrorState;
  /** By path. */
  readonly live: ReadonlyMap<string, DataFile>;
  /** Live files that another engine wrote. */
  readonly strays: readonly string[];
}

export async function openMirror({ mirror }: Lake, metadata: TableMetadata): Promise<Mirror> {
  if (!(await mirror.isRewritable(metadata))) {
    const problem = `Another engine has added delete files or partitions to the mirror ${mirror.name}.`;
    throw new FanoutError('misconfigured', problem, { remedy: REBUILD });
  }
  const mark = markOf(mirror, metadata);
  const [state, liveFiles] = await Promise.all([readState(mirror, mark), mirror.liveFiles(metadata)]);
  const live = new Map(liveFiles.map((file) => [mirror.pathOf(file.file_path), file]));
  const files = state.files.filter(({ path }) => live.has(path));
  const ranged = new Set(files.map(({ path }) => path));
  return {
    metadata,
    mark,
    state: { ...state, files },
    live,
    strays: [...live.keys()].filter((path) => !ranged.has(path)),
  };
}

/** Until a commit takes them, a merge's files look like orphans, which upkeep removes once they are old. */
function assertFilesSurvive({ mirror, settings }: Lake, draft: MirrorDraft): void {
  if (Date.now() - draft.startedAt < settings.keepUnusedFilesFor * 0.75) return;
  throw new FanoutError('misconfigured', `A merge of ${mirror.name} took so long that upkeep could remove its files.`, {
    remedy: 'Raise lake.keepUnusedFilesFor, then run `fanout maintain`.',
  });
}

async function commit(
  lake: Lake,
  log: Changelog,
  base: Mirror,
  draft: MirrorDraft,
  sequence: number,
): Promise<boolean> {
  const { mirror } = lake;
  assertFilesSurvive(lake, draft);
  const [files, graves] = [draft.rows.files, draft.graves.sorted.files];
  const ledger = sequence === log.sequence ? log.ledger : base.state.ledger;
  const statePath = await writeState(mirror, { layout: log.layout, files, graves, sweeps: draft.sweeps, ledger });
  const kept = new Set([...files, ...graves].map(({ path }) => path));
  const mark = propertiesOfMark({ sequence, changelog: log.metadata['table-uuid'], statePath });
  const removed = [...base.live].flatMap(([path, file]) => (kept.has(path) ? [] : file));
  const added = files.flatMap(({ path }) => draft.dataFiles.get(path) ?? []);
  const rewrite = sequence === base.mark.sequence ? 'replace' : 'overwrite';
  const operation = removed.length === 0 ? 'append' : rewrite;
  const change = {
    operation,
    fields: mirrorFields(log.layout),
    added,
    removed,
    properties: mark,
    summary: mark,
  } as const;
  const landed = await commitFiles(mirror, base.metadata, change, lake.settings);
  const written = [...draft.rows.written, ...draft.graves.sorted.written];
  await mirror.discard(landed ? written.filter((path) => !kept.has(path)) : [...written, statePath]);
  return landed;
}

interface Step {
  readonly merged: number;
  /** Where the mirror and the changelog stand. */
  readonly reached: number;
  readonly goal: number;
}

/** Undefined when another merge committed first. */
async function mergeStep(lake: Lake, dissolve: PickFiles | undefined): Promise<Step | undefined> {
  // The mirror is loaded first, so that it is never ahead of the changelog.
  const existing = await lake.mirror.load('writer');
  const log = await loadChangelog(lake.changelog, 'writer');
  if (!log?.sequence || !canHaveMirror(log.layout)) return { merged: 0, reached: 0, goal: 0 };
  const metadata = existing ?? (await loadOrCreateMirror(lake.mirror));
  const idle = { merged: 0, reached: log.sequence, goal: log.sequence };
  const { changelog = log.metadata['table-uuid'], sequence } = markOf(lake.mirror, metadata);
  if (changelog !== log.metadata['table-uuid']) {
    throw new FanoutError('misconfigured', `The mirror ${lake.mirror.name} was made from another changelog.`, {
      remedy: REBUILD,
    });
  }
  if (sequence > log.sequence) return undefined;
  const isOurs = markIn(lake.mirror, currentSnapshot(metadata)?.summary) !== undefined;
  if (sequence === log.sequence && isOurs && !dissolve) return idle;

  const base = await openMirror(lake, metadata);
  const dissolved = dissolve?.(base.state.files) ?? [];
  const strays = [...base.strays, ...dissolved.map(({ path }) => path)];
  if (sequence === log.sequence && strays.length === 0) return idle;
  const files = base.state.files.filter((file) => !dissolved.includes(file));
  const draft = new MirrorDraft(lake, log.layout, { ...base.state, files });
  await draft.adopt(strays);
  const backlog = await readBacklog(log, sequence);
  await draft.merge(backlog);
  if (!(await commit(lake, log, base, draft, backlog.end))) return undefined;
  return { merged: backlog.changes, reached: backlog.end, goal: log.sequence };
}

/**
 * Merges what the changelog holds now into the mirror, in steps of bounded memory that each commit on their own.
 * Progress is a `_sequence` of the rows, so it outlasts any engine's compaction and expiry. Gives the number merged.
 */
export async function mergeMirror(lake: Lake, dissolve?: PickFiles): Promise<number> {
  let [merged, goal] = [0, Number.POSITIVE_INFINITY];
  for (let reached = -1; reached < goal; ) {
    const step = await lake.rewriteTurn(() => untilCommitted(lake.mirror, () => mergeStep(lake, dissolve)));
    if (step.merged > 0) lake.context.metrics.add('lake.merged', step.merged, { table: lake.table.name });
    [merged, reached, goal] = [merged + step.merged, step.reached, Math.min(goal, step.goal)];
  }
  return merged;
}
