import type { SinkStatus, Status } from './status.js';

export const STATUS_HEADING = ['Table', 'Sink', 'State', 'Newest change', 'Lag', 'Dead letters', 'Details'];

const BEHIND_AFTER_SECONDS = 60;

const UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['min', 60],
] as const;

function duration(seconds: number): string {
  const [unit, size] = UNITS.find(([, length]) => seconds >= length) ?? ['s', 1];
  return `${Number(Math.max(0, seconds / size).toFixed(seconds < 10 ? 1 : 0))} ${unit}`;
}

/** Batches go on succeeding while a site is down, since they only queue its pages. The queue's age tells. */
function secondsBehind({ figures: { outboxAgeSeconds = 0 } }: SinkStatus): number | undefined {
  return outboxAgeSeconds >= BEHIND_AFTER_SECONDS ? outboxAgeSeconds : undefined;
}

export function stateOf(status: SinkStatus): string {
  const { failure, appliedAt, unknown, deadLetters } = status;
  if (failure) return 'failing';
  if (unknown.length > 0) return 'unknown';
  if (secondsBehind(status)) return 'behind';
  if (deadLetters > 0) return 'dead letters';
  return appliedAt === undefined ? 'no batch yet' : 'ok';
}

/** One cell for each heading, the same on the page and in a terminal. */
export function statusCells(status: SinkStatus, now: number): string[] {
  const { table, sink, appliedAt, freshAsOf = appliedAt, lagSeconds, lagRecords, deadLetters, figures } = status;
  const lag = [
    ...(lagRecords === undefined ? [] : [`${lagRecords.toLocaleString('en-US')} waiting`]),
    ...(lagSeconds === undefined ? [] : [duration(lagSeconds)]),
  ];
  const details = Object.entries(figures).map(
    ([name, value]) => `${name.replace(/[A-Z]/g, ' $&').toLowerCase()} ${value.toLocaleString('en-US')}`,
  );
  const newest = freshAsOf === undefined ? '-' : `${duration((now - freshAsOf) / 1000)} ago`;
  return [table, sink, stateOf(status), newest, lag.join(', ') || '-', String(deadLetters), details.join(', ')];
}

function* troublesOf(status: SinkStatus, now: number): Iterable<string> {
  const [{ failure, unknown }, behind] = [status, secondsBehind(status)];
  if (failure) yield `failing for ${duration((now - failure.since) / 1000)}. ${failure.message} ${failure.remedy}`;
  if (behind) yield `a page has waited ${duration(behind)}. \`fanout sites list\` shows for which site.`;
  for (const reason of unknown) yield `not everything could be read. ${reason}`;
}

/** What needs someone's attention, each with its remedy. */
export function statusNotes({ time, sinks, deadLetters }: Status): string[] {
  const notes = sinks.flatMap((status) =>
    [...troublesOf(status, time)].map((trouble) => `${status.table}, ${status.sink}: ${trouble}`),
  );
  return deadLetters > 0 ? [...notes, `Dead letters: ${deadLetters}. See them with \`fanout dlq list\`.`] : notes;
}
