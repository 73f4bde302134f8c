import { FanoutError } from '../../../shared/errors.js';
import type { Sweep } from '../../../shared/rows/row-state.js';
import { SweepSet } from '../../../shared/rows/sweeps.js';
import { keyColumns, type Layout, liveColumns, mirrorFields } from '../columns/layout.js';
import { conform, valuesReader } from '../columns/rows.js';
import type { DataFile } from '../iceberg/manifests.js';
import type { Lake } from '../lake.js';
import { readParquet } from '../parquet/file.js';
import { bytesIn, type Frame } from '../parquet/frame.js';
import { type Backlog, type Group, newGroup } from './backlog.js';
import { type Burial, Graves } from './graves.js';
import { settleKeyChanges } from './key-changes.js';
import { byKey, compareKeys, type Key, seek } from './keys.js';
import { type Page, type Put, rowOf, type Slot } from './page.js';
import { PageMerge } from './page-merge.js';
import { type FileFormat, isWithin, type RangedFile, SortedFiles } from './sorted-files.js';
import type { MirrorState } from './state.js';

const MOST_STRAY_BYTES = 64 * 2 ** 20;

export function mirrorFormat(
  { mirror, settings }: Lake,
  layout: Layout,
  earlier: Layout,
  files: Map<string, DataFile>,
): FileFormat {
  return {
    fields: mirrorFields(layout),
    mostRows: settings.mirrorFileRows,
    keysOf: (frame) => valuesReader(frame, keyColumns(layout)),
    conform: (frame) => conform(frame, layout, earlier),
    read: (path) => mirror.read(path),
    async write(parquet) {
      const file = await mirror.writeData(parquet);
      files.set(mirror.pathOf(file.file_path), file);
      return mirror.pathOf(file.file_path);
    },
  };
}

/** The next version of the mirror. It writes files as it goes, one range of keys at a time, and commits nothing. */
export class MirrorDraft {
  readonly startedAt = Date.now();
  readonly rows: SortedFiles;
  readonly graves: Graves;
  /** What manifests say of the files written, by path. */
  readonly dataFiles = new Map<string, DataFile>();
  sweeps: MirrorState['sweeps'];
  private readonly format: FileFormat;

  constructor(
    private readonly lake: Lake,
    private readonly layout: Layout,
    private readonly state: MirrorState,
  ) {
    this.format = mirrorFormat(lake, layout, state.layout, this.dataFiles);
    this.rows = new SortedFiles(this.format, state.files);
    this.graves = new Graves(lake, state.graves);
    this.sweeps = state.sweeps.filter(({ mergedAt }) => mergedAt >= Date.now() - lake.settings.rememberDeletesFor);
  }

  /** Sorts the rows of files whose ranges are unknown, such as another engine's, into the others. */
  async adopt(paths: readonly string[]): Promise<void> {
    let frames: Frame[] = [];
    for (const path of paths) {
      for await (const frame of readParquet(await this.format.read(path))) {
        frames.push(this.format.conform(frame));
        if (frames.reduce((bytes, held) => bytes + bytesIn(held), 0) < MOST_STRAY_BYTES) continue;
        await this.insert(frames);
        frames = [];
      }
    }
    await this.insert(frames);
  }

  async merge(backlog: Backlog): Promise<void> {
    const { layout, rows, graves } = this;
    const sweeps = new SweepSet(this.sweeps.map(({ sweep }) => sweep));
    const fresh = backlog.sweeps.filter((sweep) => sweeps.add(sweep));
    const mergedAt = new Map(this.sweeps.map((known) => [known.sweep, known.mergedAt]));
    this.sweeps = sweeps.all().map((sweep) => ({ sweep, mergedAt: mergedAt.get(sweep) ?? Date.now() }));

    const groups = await settleKeyChanges(backlog.groups, { layout, rows, graves, sweeps });
    await graves.find(groups, (group, state) => {
      group.grave = state;
    });
    const prefixes = fresh.map((sweep) => this.prefixOf(sweep));
    const burials: Burial[] = [];
    const decide = (page: Page, share: readonly Group[], slots: readonly Slot[]): Put[] => {
      const merge = new PageMerge(page, layout, sweeps, burials);
      for (const [index, group] of share.entries()) merge.merge(group, slots[index] as Slot);
      for (const at of sweptRows(page, prefixes, slots)) merge.merge(newGroup(page.keyAt(at)), { at, found: true });
      return merge.puts();
    };
    const outdated = new Set(this.isRetyped() ? this.state.files : []);
    const visits = (file: RangedFile): boolean | 'rewrite' =>
      outdated.has(file) ? 'rewrite' : prefixes.some((prefix) => isWithin(file, prefix));
    await rows.update(groups, decide, visits);
    await graves.bury(burials);
  }

  /** Whether a column has moved to another field, so that every file must be written anew. */
  private isRetyped(): boolean {
    const ids = new Map(liveColumns(this.layout).map(({ origin, id }) => [origin, id]));
    return this.state.layout.columns.some(
      ({ origin, id, type }) => type.kind !== 'unknown' && (ids.get(origin) ?? id) !== id,
    );
  }

  /** The leading key values of the rows that a sweep can reach. A truncate has none, and reaches all. */
  private prefixOf({ range }: Sweep): Key {
    const values = (this.layout.key ?? []).map((name) => range?.prefix[name]);
    return (values.includes(undefined) ? values.slice(0, values.indexOf(undefined)) : values) as Key;
  }

  private async insert(frames: readonly Frame[]): Promise<void> {
    const rows = frames.flatMap((frame) => {
      const keyAt = this.format.keysOf(frame);
      return Array.from({ length: frame.length }, (_, at) => ({ key: keyAt(at), row: rowOf(frame, at) }));
    });
    await this.rows.update(rows.sort(byKey), (_, share, slots) =>
      slots.map((slot, at) => {
        const [row, next] = [share[at], share[at + 1]];
        if (slot.found || (row && next && byKey(row, next) === 0)) throw keyHeldTwice(this.lake);
        return { ...slot, row: row?.row };
      }),
    );
  }
}

function keyHeldTwice({ mirror }: Lake): FanoutError {
  return new FanoutError('misconfigured', `Another engine has given the mirror ${mirror.name} two rows with one key.`, {
    remedy: 'Roll that commit back, or delete the mirror: the next merge builds it again from the changelog.',
  });
}

/** The rows under any of the prefixes that no change names. */
function sweptRows({ frame, keyAt }: Page, prefixes: readonly Key[], slots: readonly Slot[]): Set<number> {
  const rows = new Set<number>();
  for (const prefix of prefixes) {
    for (let at = seek(keyAt, frame.length, prefix); at < frame.length && compareKeys(keyAt(at), prefix) === 0; at++)
      rows.add(at);
  }
  if (rows.size > 0) for (const { at, found } of slots) if (found) rows.delete(at);
  return rows;
}
