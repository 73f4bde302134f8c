import type { Integer } from '../../values/value.js';
import { configLine, type Notify } from '../faults.js';
import { PER_SECOND, type Unit } from './temporal.js';

const UNITS = ['millis', 'micros', 'nanos'] as const;
const secondsAt = (year: number): number => Date.UTC(year, 0) / 1000;
const YEAR_1980 = secondsAt(1980);
const YEAR_2200 = secondsAt(2200);
const YEAR_3000 = secondsAt(3000);
const YEAR_9999 = secondsAt(9999);
const YEAR_10001 = secondsAt(10001);
const YEAR_1 = -62_135_596_800;
const SECONDS_PER_DAY = 86_400;

function unitBetween(
  count: Integer,
  earliest: number,
  latest: number,
  units: readonly Unit[] = UNITS,
): Unit | undefined {
  return units.find((unit) => count >= earliest * PER_SECOND[unit] && count <= latest * PER_SECOND[unit]);
}

/** A count that is a time from 1980 to 2200 in one unit is in 1970, or past the year 9999, in the other two. */
export function evidentUnit(count: Integer): Unit | undefined {
  return unitBetween(count, YEAR_1980, YEAR_2200);
}

/** For the first and last days that databases use as "always" and "never", and for times before 1980. */
function likelyUnit(count: Integer): Unit {
  return (
    unitBetween(count, YEAR_9999, YEAR_10001) ??
    unitBetween(count, YEAR_1 - SECONDS_PER_DAY, YEAR_1 + SECONDS_PER_DAY) ??
    unitBetween(count, -YEAR_2200, YEAR_2200, ['millis']) ??
    unitBetween(count, -YEAR_3000, YEAR_3000, ['micros']) ??
    'nanos'
  );
}

function announcer(column: string, notify: Notify): (unit: Unit, sure: boolean) => Unit {
  return (unit, sure) => {
    const line = configLine('encodings', column, unit);
    const message = sure
      ? `Column ${column} is read as ${unit}, judging by its values. To fix the unit, add ${line}`
      : `Column ${column} has a value that does not show its unit, and it is read as ${unit}. Confirm or correct that with ${line}`;
    notify({ level: sure ? 'info' : 'warn', message });
    return unit;
  };
}

/** Finds the unit of a declared timestamp. The first value that shows it settles it; every guess is announced. */
export function timestampUnits(column: string, notify: Notify): (count: Integer) => Unit {
  const announce = announcer(column, notify);
  let settled: Unit | undefined;
  return (count) => {
    const evident = evidentUnit(count);
    if (settled && unitBetween(count, YEAR_1 - SECONDS_PER_DAY, YEAR_10001, [settled])) {
      return evident && evident !== settled ? announce(settled, false) : settled;
    }
    if (!evident) return count === 0 ? 'micros' : announce(likelyUnit(count), false);
    settled = evident;
    return announce(evident, true);
  };
}

/** Finds the unit of a declared time: the coarsest that keeps every value so far within a day. */
export function timeUnits(column: string, connector: string, notify: Notify): (count: Integer) => Unit {
  if (connector === 'cassandra') return () => 'nanos';
  if (connector === 'mysql' || connector === 'mariadb') return () => 'micros';
  const announce = announcer(column, notify);
  let settled: Unit | undefined;
  return (count) => {
    if (count === 0) return 'micros';
    const unit = unitBetween(count, 0, SECONDS_PER_DAY) ?? 'nanos';
    // A time in one unit is also a time just after midnight in a finer one, so only the finest is ever certain.
    if (!settled || PER_SECOND[unit] > PER_SECOND[settled]) settled = announce(unit, unit === 'nanos');
    return settled;
  };
}
