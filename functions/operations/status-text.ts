import type { SinkStatus, Status } from './status.js';

export const STATUS_HEADING = ['Table', 'Sink', 'State', 'Newest change', 'Lag', 'Dead letters', 'Details'];

const UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['min', 60],
] as const;

function duration(seconds: number): string {
  const [unit, size] = UNITS.find(([, length]) => seconds >= length) ?? ['s', 1];
  return `${Number(Math.max(0, seconds / size).toFixed(seconds < 10 ? 1 : 0))} ${unit}`;
}

export function stateOf({ failure, appliedAt, unknown, deadLetters }: SinkStatus): string {
  if (failure) return 'failing';
  if (unknown.length > 0) return 'unknown';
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

/** What needs someone's attention, each with its remedy. */
export function statusNotes({ time, sinks, deadLetters }: Status): string[] {
  const notes = sinks.flatMap(({ table, sink, failure, unknown }) => [
    ...(failure
      ? [
          `${table}, ${sink}: failing for ${duration((time - failure.since) / 1000)}. ${failure.message} ${failure.remedy}`,
        ]
      : []),
    ...unknown.map((reason) => `${table}, ${sink}: not everything could be read. ${reason}`),
  ]);
  return deadLetters > 0 ? [...notes, `Dead letters: ${deadLetters}. See them with \`fanout dlq list\`.`] : notes;
}
