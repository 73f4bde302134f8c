import { isRow, type Row, type Value } from '../../values/value.js';
import { Mismatch } from '../faults.js';
import { daysOf, formatDate, formatTime, formatTimestamp, type Moment } from './calendar.js';
import { int32Of, type ValueReader } from './scalars.js';

function part(parts: Row, name: string): number {
  return int32Of(parts[name] ?? 0);
}

function daysIn(parts: Row): number {
  return daysOf(part(parts, 'year'), part(parts, 'month'), part(parts, 'day'));
}

function clockIn(parts: Row): Moment {
  const nanos = part(parts, 'nanos');
  if (nanos < 0 || nanos >= 1e9) throw new Mismatch('a time of day');
  return [part(parts, 'hour') * 3600 + part(parts, 'minute') * 60 + part(parts, 'second'), nanos];
}

function timestampIn(parts: Row): string {
  const [seconds, nanos] = clockIn(parts);
  return formatTimestamp([daysIn(parts) * 86_400 + seconds - part(parts, 'offsetSeconds'), nanos]);
}

function structured(kind: 'date' | 'time' | 'timestamp' | 'timestamptz', format: (parts: Row) => string): ValueReader {
  return {
    type: { kind },
    read(wire: Value) {
      if (!isRow(wire)) throw new Mismatch(`a structured ${kind}`);
      const special = wire.specialValue;
      if (typeof special !== 'string' || !/infinity/i.test(special)) return format(wire);
      return /^(-|negative)/i.test(special) ? '-infinity' : 'infinity';
    },
  };
}

/** The `Structured…` types that have a column type of their own. Zoned times and durations stay structs. */
export const STRUCTURED = {
  date: structured('date', (parts) => formatDate(daysIn(parts))),
  time: structured('time', (parts) => formatTime(clockIn(parts))),
  timestamp: structured('timestamp', timestampIn),
  timestamptz: structured('timestamptz', (parts) => `${timestampIn(parts)}Z`),
};
