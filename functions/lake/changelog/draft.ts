import type { Change } from '../../../shared/change.js';
import { comparePositions } from '../../../shared/rows/order.js';
import type { Batch, Refusal } from '../../../shared/sink.js';
import { Evolution } from '../columns/evolve.js';
import { FrameBuilder } from '../columns/frame-builder.js';
import { canHaveMirror, changelogFields, changelogSchema, type Layout, sameColumns } from '../columns/layout.js';
import { DAY_PARTITION } from '../columns/system.js';
import { commitFiles } from '../iceberg/commit.js';
import { type Lake, untilCommitted } from '../lake.js';
import { writeParquet } from '../parquet/file.js';
import type { Frame } from '../parquet/frame.js';
import { MS_PER_DAY } from '../parquet/temporal.js';
import { changelogRows, numbered } from './change-rows.js';
import { Freshness, isFullDelete, SEQUENCE_MARK } from './fresh.js';
import { type Changelog, type ChangelogState, loadOrCreateChangelog, propertiesOf } from './state.js';

const KEYLESS =
  'The table has no key, so the lake keeps its changelog but no mirror. Set `key:` if columns identify a row.';

/** The next commit of the changelog. It encodes each batch at once, so that the changes need not stay in memory. */
export class ChangelogDraft {
  readonly refusals: Refusal[] = [];
  private readonly notices: string[] = [];
  private readonly rows = new FrameBuilder();
  private layout: Layout;

  private constructor(
    private readonly lake: Lake,
    private readonly base: Changelog,
    private readonly freshness: Freshness,
  ) {
    this.layout = base.layout;
  }

  static async open(lake: Lake): Promise<ChangelogDraft> {
    const base = await loadOrCreateChangelog(lake.changelog);
    return new ChangelogDraft(lake, base, await Freshness.of(base));
  }

  get bytes(): number {
    return this.rows.bytes;
  }

  /** The first batch always fits. A later one that changes the columns or goes back in a partition is left out. */
  async add({ changes, skipped }: Batch): Promise<boolean> {
    const selection = await this.freshness.select(changes);
    if (!selection) return false;
    const { duplicates, echoes } = selection;
    const evolution = new Evolution(this.layout);
    const [taken, refusals] = [[] as Change[], [] as Refusal[]];
    for (const change of changes) {
      if (duplicates.has(change)) continue;
      const error = echoes.has(change) ? undefined : evolution.take(change);
      if (error) refusals.push({ change, error });
      else taken.push(change);
    }
    if (this.rows.length > 0 && !sameColumns(evolution.layout, this.layout)) return false;

    const { ledger } = this.freshness;
    for (const change of taken) ledger.of(change.position).add(change.position, isFullDelete(change));
    for (const record of skipped) ledger.passOver(record);
    const rows = taken.filter((change) => !echoes.has(change));
    if (rows.length > 0) this.rows.add(changelogRows(rows, evolution));
    this.layout = evolution.layout;
    for (const refusal of refusals) this.refusals.push(refusal);
    this.notices.push(...evolution.notices);
    return true;
  }

  /**
   * False when another commit has made the draft wrong, so that its batches must be judged again.
   * A draft that `wasJustOpened` first tries the changelog as it found it.
   */
  async commit({ wasJustOpened = false } = {}): Promise<boolean> {
    if (this.rows.length === 0) return true;
    const frame = this.rows.finish();
    let known = wasJustOpened ? this.base : undefined;
    const landed = await untilCommitted(this.lake.changelog, async () => {
      const log = known ?? (await loadOrCreateChangelog(this.lake.changelog));
      known = undefined;
      const next = await this.onTopOf(log);
      return next ? (await this.write(log, frame, next)) || undefined : false;
    });
    if (landed) this.report();
    return landed;
  }

  /** Commits to other partitions, and compactions, leave the draft right. */
  private async onTopOf(log: Changelog): Promise<ChangelogState | undefined> {
    const { base, layout } = this;
    if (log.metadata['table-uuid'] !== base.metadata['table-uuid'] || !sameColumns(log.layout, base.layout)) return;
    if (log.sequence !== base.sequence && !sameColumns(layout, base.layout)) return;
    const ledger = await this.freshness.ledgerOnTopOf(log);
    const [ours, theirs] = [layout.shapeAt, log.sequence === base.sequence ? undefined : log.layout.shapeAt];
    const shapeAt = theirs && (!ours || comparePositions(theirs, ours) > 0) ? theirs : ours;
    return ledger && { layout: { ...layout, shapeAt }, ledger, sequence: log.sequence + this.rows.length };
  }

  private async write({ table, metadata, sequence }: Changelog, frame: Frame, next: ChangelogState): Promise<boolean> {
    const now = Date.now();
    const file = writeParquet(changelogFields(next.layout), numbered(frame, sequence, now), 'SNAPPY');
    const added = await table.writeData(file, { [DAY_PARTITION.name]: Math.floor(now / MS_PER_DAY) });
    const change = {
      operation: 'append',
      fields: changelogSchema(next.layout),
      added: [added],
      properties: propertiesOf(next),
      summary: { [SEQUENCE_MARK]: String(next.sequence) },
    } as const;
    if (await commitFiles(table, metadata, change, this.lake.settings)) return true;
    await table.discard([table.pathOf(added.file_path)]);
    return false;
  }

  private report(): void {
    const { context, table } = this.lake;
    const labels = { table: table.name };
    const isFoundKeyless = canHaveMirror(this.base.layout) && !canHaveMirror(this.layout);
    for (const notice of [...this.notices, ...(isFoundKeyless ? [KEYLESS] : [])]) context.log.warn(notice, labels);
    context.metrics.add('lake.appended', this.rows.length, labels);
  }
}
