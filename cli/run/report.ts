import { join, relative } from 'node:path';
import type { Config } from '../../shared/config/config.js';
import type { Metrics } from '../../shared/metrics.js';
import { storageLocation } from '../../shared/stores/location.js';
import { formatTable, plural } from '../print.js';
import type { Run } from './run.js';
import type { Summary } from './tally.js';

const PROGRESS_EVERY_MS = 5000;

/** The sinks' own counts that people ask about. */
const WORK: readonly (readonly [metric: string, noun: string, done: string])[] = [
  ['lake.appended', 'changelog row', 'written'],
  ['search.upserted', 'search object', 'written'],
  ['search.deleted', 'search object', 'deleted'],
  ['embeddings.computed', 'embedding', 'computed'],
  ['pages.revalidated', 'revalidation', 'done'],
  ['builds.triggered', 'build', 'triggered'],
];

export function totalsOf(metrics: Metrics): Record<string, number> {
  return Object.fromEntries(metrics.all().map(({ name }) => [name, metrics.total(name)]));
}

function listOf(counts: Readonly<Record<string, number>>): string {
  return Object.entries(counts)
    .map(([name, amount]) => `${amount.toLocaleString('en-US')} ${name}`)
    .join(', ');
}

/** As people would give it to a query engine here. */
export function lakeAddress(config: Config): string {
  const storage = storageLocation(config);
  if (storage.kind !== 'folder') return `${storage.kind}://${storage.host}/${storage.prefix}lake`;
  const folder = join(storage.path, 'lake');
  const nearby = relative('.', folder);
  return nearby.startsWith('..') ? folder : nearby;
}

export function formatSummary(summary: Summary, totals: Readonly<Record<string, number>>, lake: string): string {
  const { records, changes, deadLetters, skipped, sinks, seconds } = summary;
  const rows = sinks.map(({ table, sink, ...counts }) => [
    table,
    sink,
    ...[counts.records, counts.changes, counts.batches].map((amount) => amount.toLocaleString('en-US')),
  ]);
  const work = WORK.flatMap(([metric, noun, done]) =>
    totals[metric] ? `${plural(totals[metric], noun)} ${done}` : [],
  );
  const fedLake = sinks.some((counts) => counts.sink === 'lake' && counts.changes > 0);
  return [
    rows.length > 0 && `${formatTable(['TABLE', 'SINK', 'RECORDS', 'CHANGES', 'BATCHES'], rows)}\n`,
    `${plural(records, 'record')} in ${seconds.toFixed(1)} s: ${plural(changes, 'change')}, ${plural(deadLetters, 'dead letter')}.`,
    Object.keys(skipped).length > 0 && `Skipped, since they hold no change: ${listOf(skipped)}.`,
    work.length > 0 && `${work.join(', ')}.`,
    fedLake && (totals['lake.appended'] ? `The lake is in ${lake}.` : `Nothing was new to the lake in ${lake}.`),
    deadLetters > 0 && 'See the dead letters with `fanout dlq list`.',
  ]
    .filter(Boolean)
    .join('\n');
}

/** It names the parts that have given up, since a pipe may go on for long before the summary does. */
export function formatProgress(now: Summary, last: Summary): string {
  const rate = Math.round((now.records - last.records) / (now.seconds - last.seconds));
  const counts = `${plural(now.records, 'record')}, ${plural(now.deadLetters, 'dead letter')}`;
  const stopped = now.errors.map(({ part, message }) => ` Stopped: ${part}: ${message}`);
  return `${counts}; ${plural(rate, 'record')} a second.${stopped.join('')}`;
}

/** Logs a line every few seconds in which records came. Gives the function that stops it. */
export function showProgress({ context, tally }: Run): () => void {
  let last = tally.summary();
  const timer = setInterval(() => {
    const now = tally.summary();
    if (now.records > last.records) context.log.info(formatProgress(now, last));
    last = now;
  }, PROGRESS_EVERY_MS);
  return () => clearInterval(timer);
}
