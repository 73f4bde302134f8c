import type { StateStore } from '../../../shared/stores/state-store.js';
import { LANES, Outbox } from './outbox.js';
import { Turns } from './turns.js';

export interface OutboxSummary {
  /** Paths and tags to revalidate. */
  readonly waiting: number;
  readonly purges: number;
  /** Those of both that have failed on their own. */
  readonly failing: number;
  readonly oldestSeconds: number;
  readonly error: string | undefined;
}

export async function summarize(store: StateStore, site: string): Promise<OutboxSummary> {
  const outbox = new Outbox(store, site);
  const counts = { waiting: 0, purges: 0, failing: 0 };
  const now = Date.now();
  let oldest = now;
  for (const lane of LANES) {
    for await (const { attempts, queuedAt } of outbox.entries(lane)) {
      counts[lane === 'purge' ? 'purges' : 'waiting']++;
      if (attempts > 0) counts.failing++;
      oldest = Math.min(oldest, queuedAt);
    }
  }
  const stage = counts.waiting > 0 ? 'revalidate' : 'purge';
  const pace = counts.waiting + counts.purges > 0 ? await new Turns(store, site, stage).read() : undefined;
  return { ...counts, oldestSeconds: Math.round((now - oldest) / 1000), error: pace?.error?.message };
}
