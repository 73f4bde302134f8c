const MOST_SPANS = 16;

export interface Place {
  readonly offset: bigint;
  readonly timestamp: number | null;
}

/** Consecutive offsets that were consumed, and the least and greatest timestamp among them. */
export interface Span {
  from: bigint;
  to: bigint;
  oldest: number | null;
  newest: number | null;
  /** It has gaps that are no longer listed, so only the changelog's rows can tell what it holds. */
  unsure?: boolean;
}

/** The same offset with a timestamp outside the span's belongs to another life of the topic. */
export function holds({ from, to, oldest, newest }: Span, { offset, timestamp }: Place): boolean {
  if (offset < from || offset > to) return false;
  return timestamp === null || (timestamp >= (oldest ?? timestamp) && timestamp <= (newest ?? timestamp));
}

export function spanOf({ offset, timestamp }: Place): Span {
  return { from: offset, to: offset, oldest: timestamp, newest: timestamp };
}

export function stretch(span: Span, other: Span): void {
  if (other.from < span.from) span.from = other.from;
  if (other.to > span.to) span.to = other.to;
  if (other.oldest !== null) span.oldest = Math.min(span.oldest ?? other.oldest, other.oldest);
  if (other.newest !== null) span.newest = Math.max(span.newest ?? other.newest, other.newest);
}

/** Of the spans that end just before it, the latest life that did not begin after it. */
function predecessor(span: Span, candidates: readonly Span[]): Span | undefined {
  return candidates
    .filter(({ to, oldest }) => to + 1n === span.from && (oldest ?? 0) <= (span.newest ?? Number.POSITIVE_INFINITY))
    .sort((a, b) => (a.newest ?? 0) - (b.newest ?? 0))
    .at(-1);
}

/** Joins spans that touch, and then the oldest into one unsure span, until few are left. */
export function tidy(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  const byEnd = new Map<bigint, Span[]>();
  for (const span of spans.toSorted((a, b) => Number(a.from - b.from))) {
    const before = span.unsure ? undefined : predecessor(span, byEnd.get(span.from - 1n) ?? []);
    if (before) stretch(before, span);
    else joined.push(span);
    if (!span.unsure) byEnd.set(span.to, [...(byEnd.get(span.to) ?? []), before ?? span]);
  }
  if (joined.length <= MOST_SPANS) return joined;
  joined.sort((a, b) => (a.newest ?? 0) - (b.newest ?? 0));
  const closed = joined.splice(0, joined.length - MOST_SPANS + 1);
  const hull = { ...(closed[0] as Span), unsure: true };
  for (const span of closed) stretch(hull, span);
  // A span without timestamps holds its offsets at any time, and so must what takes its place.
  const isTimed = closed.every((span) => span.newest !== null);
  return [isTimed ? hull : { ...hull, oldest: null, newest: null }, ...joined];
}
