import { pause } from '../run/signals.js';
import { type PartitionOffsets, unread } from './offsets.js';
import type { Claim, Inbox } from './transport.js';

const CHECK_EVERY_MS = 25;
const ASK_AGAIN_MS = 1000;

export interface Progress {
  /** The ends of the partitions to wait for, and what the group has committed. Asks the server. */
  offsets(): Promise<readonly PartitionOffsets[]>;
  /** The offset after the last record that this consumer has read there, and the claim that it did so under. */
  reached(partition: number): { readonly next: bigint; readonly claim: Claim } | undefined;
}

/** Resolves when all is read and handled, and asking the server again finds no more. */
export async function untilIdle(progress: Progress, inbox: Pick<Inbox, 'handled'>, signal: AbortSignal): Promise<void> {
  const isBehind = (offsets: PartitionOffsets): boolean => {
    const reached = progress.reached(offsets.partition);
    return unread(reached && !reached.claim.lost ? { ...offsets, next: reached.next } : offsets) > 0n;
  };
  while (!signal.aborted) {
    const partitions = await progress.offsets();
    if (!partitions.some(isBehind)) {
      await inbox.handled();
      // A claim that was lost meanwhile took its unhandled records with it.
      if (!partitions.some(isBehind)) return;
    }
    const askAgainAt = performance.now() + ASK_AGAIN_MS;
    do await pause(CHECK_EVERY_MS, signal);
    while (!signal.aborted && partitions.some(isBehind) && performance.now() < askAgainAt);
  }
}
