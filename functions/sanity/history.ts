import type { Version } from './event.js';

const EVENTS_REMEMBERED = 16;

/** What is known of one document's events. */
export interface History {
  /** The last event that was let through, and its place in the inbox. */
  readonly latest: Version;
  readonly offset: number;
  /** Newest first. Older ones need no record, since their times give them away. */
  readonly deliveries: readonly string[];
  readonly revisions: readonly string[];
}

export type Verdict = 'accepted' | 'duplicate' | 'outdated';

/** Within one second, what can follow what says more than the clocks. */
function followsInSameSecond(next: Version, latest: Version): boolean {
  if ((latest.operation === 'delete') !== (next.operation === 'create')) return false;
  const byCommit = next.committedAt && latest.committedAt ? next.committedAt - latest.committedAt : 0;
  return (byCommit || next.signedAt - latest.signedAt) >= 0;
}

/** Sinks take the inbox's order for the truth, so only an event that comes after the latest one may enter it. */
export function judge(next: Version, history: History | undefined): Verdict {
  if (!history) return 'accepted';
  const { latest, deliveries, revisions } = history;
  if (deliveries.includes(next.delivery)) return 'duplicate';
  const [deletes, isDeleted] = [next.operation === 'delete', latest.operation === 'delete'];
  if (next.revision !== undefined && revisions.includes(next.revision)) {
    if (next.revision !== latest.revision) return 'outdated';
    return deletes && !isDeleted ? 'accepted' : deletes === isDeleted ? 'duplicate' : 'outdated';
  }
  if (next.updatedAt < latest.updatedAt) return 'outdated';
  if (next.updatedAt > latest.updatedAt) return 'accepted';
  if (deletes === isDeleted && next.content === latest.content) return 'duplicate';
  return followsInSameSecond(next, latest) ? 'accepted' : 'outdated';
}

function remember(item: string | undefined, items: readonly string[] = []): readonly string[] {
  return item === undefined || items.includes(item) ? items : [item, ...items].slice(0, EVENTS_REMEMBERED);
}

export function withAccepted(history: History | undefined, latest: Version, offset: number): History {
  if (history && history.offset >= offset) return history;
  const deliveries = remember(latest.delivery, history?.deliveries);
  return { latest, offset, deliveries, revisions: remember(latest.revision, history?.revisions) };
}

/** A request that was passed over must not count when it is sent again with another operation in its headers. */
export function withPassedOver(history: History, { delivery }: Version): History {
  const deliveries = remember(delivery, history.deliveries);
  return deliveries === history.deliveries ? history : { ...history, deliveries };
}
