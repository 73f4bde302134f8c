import { createLogger, formatJsonLine, type LogEntry, type Logger } from '../shared/log.js';
import { printable } from './print.js';

const DEAD_LETTERS_SHOWN = 10;
const FLOOD_MS = 60_000;
const FLOOD_NOTICE = 'warn: More dead letters follow. They are counted, and `fanout dlq list` shows them all.';

function formatForPeople({ level, message, fields: { remedy, ...fields } }: LogEntry): string {
  const details = Object.entries(fields).flatMap(([name, value]) => (value == null ? [] : `${name}=${value}`));
  const line = [level === 'info' ? message : `${level}: ${message}`, ...details].join(' ');
  return printable(line) + (remedy ? `\n  ${printable(String(remedy))}` : '');
}

/** People get the runner's progress line in place of an entry for every batch, and a few dead letters a minute. */
function abridged(): (entry: LogEntry) => string | undefined {
  let flood = { until: 0, deadLetters: 0 };
  return (entry) => {
    if (entry.fields.event === 'batch') return undefined;
    if (entry.fields.deadLetter === undefined) return formatForPeople(entry);
    if (performance.now() >= flood.until) flood = { until: performance.now() + FLOOD_MS, deadLetters: 0 };
    if (++flood.deadLetters <= DEAD_LETTERS_SHOWN) return formatForPeople(entry);
    return flood.deadLetters === DEAD_LETTERS_SHOWN + 1 ? FLOOD_NOTICE : undefined;
  };
}

/** Logs go to standard error. FANOUT_LOG_FORMAT=json makes them JSON Lines; FANOUT_LOG_LEVEL=debug shows all. */
export function createConsoleLogger(): Logger {
  const showsAll = process.env.FANOUT_LOG_LEVEL === 'debug';
  const forPeople = showsAll ? formatForPeople : abridged();
  const format = process.env.FANOUT_LOG_FORMAT === 'json' ? formatJsonLine : forPeople;
  return createLogger((entry) => {
    const line = showsAll || entry.level !== 'debug' ? format(entry) : undefined;
    if (line !== undefined) console.error(line);
  });
}
