import type { Context } from '../../../shared/context.js';
import { StateDocuments } from '../../../shared/stores/state-document.js';

interface EmbeddingCounts {
  readonly computed: number;
  /** Objects written with a vector that was not computed for them. */
  readonly saved: number;
}

const NONE: EmbeddingCounts = { computed: 0, saved: 0 };

async function totalsOf(context: Context): Promise<StateDocuments<EmbeddingCounts>> {
  return new StateDocuments(await context.state(), 'search/embeddings', 1);
}

/** Counts for this process's metrics, and durably for `fanout status`. */
export async function countEmbeddings(context: Context, table: string, counts: EmbeddingCounts): Promise<void> {
  context.metrics.add('embeddings.computed', counts.computed, { table });
  context.metrics.add('embeddings.saved', counts.saved, { table });
  await (await totalsOf(context)).update(table, ({ computed, saved } = NONE) => ({
    computed: computed + counts.computed,
    saved: saved + counts.saved,
  }));
}

export async function embeddingFigures(context: Context, table: string): Promise<Record<string, number>> {
  const { computed, saved } = (await (await totalsOf(context)).read(table)) ?? NONE;
  return { embeddingsComputed: computed, embeddingsSaved: saved };
}
