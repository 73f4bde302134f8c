import type { Integer, Value } from '../../values/value.js';
import {
  formatDate,
  formatTime,
  formatTimestamp,
  type Moment,
  parseDate,
  parseTime,
  parseTimestamp,
} from './calendar.js';
import { int32Of, int64Of, type ValueReader } from './scalars.js';

export const PER_SECOND = { millis: 1e3, micros: 1e6, nanos: 1e9 } as const;

export type Unit = keyof typeof PER_SECOND;

/** A unit, or a way to find it from the number. */
export type UnitOf = Unit | ((count: Integer) => Unit);

function infinities(positive: readonly Value[], negative: readonly Value[]): ReadonlyMap<Value, string> {
  return new Map([
    ...['infinity', ...positive].map((wire) => [wire, 'infinity'] as const),
    ...['-infinity', ...negative].map((wire) => [wire, '-infinity'] as const),
  ]);
}

const INFINITE_TIMESTAMPS = infinities(
  [9223372036825200000n, 2n ** 63n - 1n, '+294247-01-10T04:00:25.2Z', '+292278994-08-16T23:00:00Z'],
  [-9223372036832400000n, -(2n ** 63n), '-290308-12-21T19:59:27.6Z', '-292275055-05-16T23:00:00Z'],
);

// The connector's day count overflows, in one way while streaming and in another, which the time zone can move by a
// day, during a snapshot, and differently in each release. All lie outside PostgreSQL's own dates.
const INFINITE_DATES = infinities(
  [-2147472692, -622191233, -622191234, -622191235, 2146033979, '+5877611-06-21Z'],
  [-2147472691, -625821271, -625821272, -625821273, '-5877611-06-22Z'],
);

function momentOf(count: Integer, unitOf: UnitOf): Moment {
  const perSecond = PER_SECOND[typeof unitOf === 'string' ? unitOf : unitOf(count)];
  const signedRest = typeof count === 'number' ? count % perSecond : Number(count % BigInt(perSecond));
  const rest = signedRest < 0 ? signedRest + perSecond : signedRest;
  const seconds = typeof count === 'number' ? (count - rest) / perSecond : (count - BigInt(rest)) / BigInt(perSecond);
  return [Number(seconds), rest * (1e9 / perSecond)];
}

export const DATE: ValueReader = {
  type: { kind: 'date' },
  read: (wire) => INFINITE_DATES.get(wire) ?? formatDate(typeof wire === 'string' ? parseDate(wire) : int32Of(wire)),
};

/** From a count of units since midnight, or from ISO text. */
export function timeIn(unit: UnitOf): ValueReader {
  return {
    type: { kind: 'time' },
    read: (wire) => formatTime(typeof wire === 'string' ? parseTime(wire) : momentOf(int64Of(wire), unit)),
  };
}

// Nearly all instants arrive like this, on a day that every year has, and need only the zeros that Java leaves out.
const PLAIN_INSTANT =
  /^\d{4}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?Z$/;
const FULL_INSTANT = '0000-00-00T00:00:00.000000Z';

function withAllDigits(instant: string): string {
  const end = instant.length - 1;
  return instant.length === FULL_INSTANT.length ? instant : instant.slice(0, end) + FULL_INSTANT.slice(end);
}

/** From a count of units since 1970, or from ISO text. */
export function timestampIn(unit: UnitOf, kind: 'timestamp' | 'timestamptz'): ValueReader {
  const zone = kind === 'timestamptz' ? 'Z' : '';
  return {
    type: { kind },
    read(wire) {
      if (typeof wire === 'number') return formatTimestamp(momentOf(int64Of(wire), unit)) + zone;
      if (zone && typeof wire === 'string' && PLAIN_INSTANT.test(wire)) return withAllDigits(wire);
      return (
        INFINITE_TIMESTAMPS.get(wire) ??
        formatTimestamp(typeof wire === 'string' ? parseTimestamp(wire) : momentOf(int64Of(wire), unit)) + zone
      );
    },
  };
}
