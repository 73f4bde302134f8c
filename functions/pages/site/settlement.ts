import type { Attempt } from '../outbox/attempt.js';
import { type Entry, postponed } from '../outbox/outbox.js';
import type { Pod } from '../pods/pod.js';

export interface Settlement {
  /** Every pod has these. */
  readonly finished: readonly Entry[];
  /** What to store for those that must wait or that more pods now have. */
  readonly unfinished: readonly Entry[];
  /** Every pod that serves visitors now has these, so the CDN may fetch them. */
  readonly fresh: readonly Entry[];
  /** No pod takes anything. */
  readonly isDown: boolean;
}

export function planSettlement(
  entries: readonly Entry[],
  tries: readonly { pod: Pod; attempt: Attempt }[],
): Settlement {
  const isDown = tries.every(({ attempt }) => attempt.isDown);
  const [finished, unfinished, fresh]: [Entry[], Entry[], Entry[]] = [[], [], []];
  for (const entry of entries) {
    const done = tries.filter(({ pod, attempt }) => attempt.delivered.has(entry) || entry.donePods?.includes(pod.id));
    const lacking = tries.filter((one) => !done.includes(one));
    const hasMoved = tries.some(({ attempt }) => attempt.delivered.has(entry));
    const isServed = done.length > 0 && !lacking.some(({ pod }) => pod.serving);
    if (isServed && (hasMoved || !entry.isPurged)) fresh.push(entry);

    // While some pods are up the site is not paused, so the entry itself must wait for the others.
    const isBlamed = lacking.some(({ attempt }) => attempt.blamed.has(entry) || (attempt.isDown && !isDown));
    if (lacking.length === 0) finished.push(entry);
    else if (!isDown || isBlamed || hasMoved) {
      unfinished.push({ ...postponed(entry, isBlamed), donePods: done.map(({ pod }) => pod.id), isPurged: isServed });
    }
  }
  return { finished, unfinished, fresh, isDown };
}
