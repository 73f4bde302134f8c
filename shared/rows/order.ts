import type { Position, SourcePosition } from '../change.js';
import { compareValues } from '../values/compare.js';

const POSITIONS_KEPT = 8;
// Log order and the database's clock disagree by moments in normal work, and by far more after a log is reset.
const LOG_RESET_MICROS = 3_600_000_000;

function samePartition(a: Position, b: Position): boolean {
  return a.partition === b.partition && a.topic === b.topic;
}

function compareTimestamps(a: Position, b: Position): number {
  return a.timestamp === null || b.timestamp === null ? 0 : Math.sign(a.timestamp - b.timestamp);
}

function compareSources(a: SourcePosition | null, b: SourcePosition | null): number {
  if (!a || !b) return 0;
  const gap = a.time && b.time ? Number(a.time) - Number(b.time) : 0;
  if (a.connector !== b.connector || Math.abs(gap) > LOG_RESET_MICROS) return Math.sign(gap);
  for (const [index, item] of a.order.entries()) {
    const other = b.order[index] ?? null;
    if (item !== null && other !== null && item !== other) return compareValues(item, other);
  }
  return Math.sign(gap);
}

/**
 * Above zero when `a` happened after `b`, zero when nothing tells. Offsets decide within a partition, unless the
 * timestamps say that the topic was re-created between the two.
 */
export function comparePositions(a: Position, b: Position): number {
  const byTimestamp = compareTimestamps(a, b);
  if (samePartition(a, b)) {
    const byOffset = compareValues(a.offset, b.offset);
    if (byTimestamp === 0 || byTimestamp === byOffset) return byOffset;
  }
  return compareSources(a.source, b.source) || byTimestamp;
}

/** An old offset with a newer timestamp is no redelivery: it comes from a re-created topic. */
export function hasSeen(seen: readonly Position[], position: Position): boolean {
  return seen.some(
    (last) => samePartition(last, position) && position.offset <= last.offset && compareTimestamps(position, last) <= 0,
  );
}

/** Whether a change that the row has not seen comes after the last one it took. When nothing tells, it does. */
export function supersedes(position: Position, seen: readonly Position[], replayed = false): boolean {
  const [latest] = seen;
  if (!latest || (samePartition(position, latest) && !replayed)) return true;
  // A tombstone has no source position, and stands where the delete before it stood.
  const source = position.source ?? seen.find((last) => samePartition(last, position))?.source ?? null;
  return comparePositions({ ...position, source }, latest) >= 0;
}

/** Adds a position to `seen`: in front if its change was applied, else behind the last one that was. */
export function withPosition(seen: readonly Position[], position: Position, applied: boolean): readonly Position[] {
  const others: Position[] = [];
  let mark = position;
  for (const last of seen) {
    const passed = samePartition(last, position) && last.offset <= position.offset && (applied || last !== seen[0]);
    if (!passed) others.push(last);
    // Producers' clocks can step back. Keeping the highest keeps a redelivery from looking like a new topic.
    else if (compareTimestamps(last, mark) > 0) mark = { ...mark, timestamp: last.timestamp };
  }
  others.splice(applied ? 0 : 1, 0, mark);
  return others.length > POSITIONS_KEPT ? others.slice(0, POSITIONS_KEPT) : others;
}
