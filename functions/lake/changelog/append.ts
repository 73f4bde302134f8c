import { FanoutError } from '../../../shared/errors.js';
import type { Batch, Refusal } from '../../../shared/sink.js';
import { type Lake, untilCommitted } from '../lake.js';
import { ChangelogDraft } from './draft.js';

/** Of one draft's rows in memory, with up to two tables. Writing them takes five times as much. */
const MOST_DRAFT_BYTES = 24 * 2 ** 20;

/**
 * Appends the changes that the changelog does not hold yet, with their offsets in the same commit. A writer that
 * loses the commit judges its batch again by the winner's offsets, so nothing is appended twice.
 */
export async function appendBatch(lake: Lake, batch: Batch): Promise<readonly Refusal[]> {
  if (batch.changes.length === 0) return [];
  return lake.changelogTurn(() =>
    untilCommitted(lake.changelog, async () => {
      const draft = await ChangelogDraft.open(lake);
      await draft.add(batch);
      return (await draft.commit({ wasJustOpened: true })) ? draft.refusals : undefined;
    }),
  );
}

/** The same with as few commits as memory allows. It keeps no batch, so it throws where it would judge one again. */
export async function appendBatches(lake: Lake, batches: AsyncIterable<Batch>): Promise<readonly Refusal[]> {
  const mostBytes = MOST_DRAFT_BYTES / Math.max(1, lake.context.config.tables.size / 2);
  const refusals: (readonly Refusal[])[] = [];
  async function commit(draft: ChangelogDraft): Promise<void> {
    if (!(await lake.changelogTurn(() => draft.commit()))) {
      const problem = `Another writer changed the columns of ${lake.changelog.name}, or wrote the same partitions.`;
      throw new FanoutError('conflict', problem);
    }
    refusals.push(draft.refusals);
  }

  let draft: ChangelogDraft | undefined;
  for await (const batch of batches) {
    if (draft && draft.bytes < mostBytes && (await draft.add(batch))) continue;
    if (draft) await commit(draft);
    else if (batch.changes.length === 0) continue;
    draft = await ChangelogDraft.open(lake);
    await draft.add(batch);
  }
  if (draft) await commit(draft);
  return refusals.flat();
}
