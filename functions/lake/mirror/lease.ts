// Two merges at once are safe, but only one can commit. The lease spares the other its work, and guards nothing.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Lake } from '../lake.js';

const RENEW_EVERY_MS = 1000;
const LOOK_EVERY_MS = 100;
/** A lease that stays the same for this long was left by a process that died. No clocks are compared. */
const ABANDONED_AFTER_MS = 8000;

/** Undefined when another instance is merging and `waits` is false. */
export async function withMergeLease<T>(
  { mirror }: Lake,
  waits: boolean,
  merge: () => Promise<T>,
): Promise<T | undefined> {
  const [{ store }, path] = [mirror, `leases/merge-${mirror.name}`];
  const token = (): Buffer => Buffer.from(randomUUID());

  /** What became of the lease as it is now. */
  async function watch(): Promise<'released' | 'renewed' | 'abandoned'> {
    const [first, until] = [await store.get(path), performance.now() + ABANDONED_AFTER_MS];
    for (let now = first; now; now = await store.get(path)) {
      if (!first?.equals(now)) return 'renewed';
      if (performance.now() > until) return 'abandoned';
      await sleep(LOOK_EVERY_MS);
    }
    return 'released';
  }

  while (!(await store.create(path, token()))) {
    if ((await watch()) === 'abandoned') break;
    if (!waits) return undefined;
  }
  let renewed = Promise.resolve();
  const renewal = setInterval(() => {
    renewed = renewed.then(() => store.put(path, token())).catch(() => {});
  }, RENEW_EVERY_MS);
  try {
    return await merge();
  } finally {
    clearInterval(renewal);
    await renewed.then(() => store.delete(path)).catch(() => {});
  }
}
