import { Mismatch } from '../faults.js';

const DAYS_PER_ERA = 146_097;
const DAYS_FROM_YEAR_ZERO = 719_468;
const SECONDS_PER_DAY = 86_400;
const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));

/** Seconds since 1970 or since midnight, and the nanoseconds after that second. */
export type Moment = readonly [seconds: number, nanos: number];

// `Date` ends at the year 275760 and PostgreSQL goes on to 5874897, so days are counted here, in 400-year eras
// whose years start in March.
export function formatDate(days: number): string {
  const era = Math.floor((days + DAYS_FROM_YEAR_ZERO) / DAYS_PER_ERA);
  const dayOfEra = days + DAYS_FROM_YEAR_ZERO - era * DAYS_PER_ERA;
  const leapDays = Math.floor(dayOfEra / 1460) - Math.floor(dayOfEra / 36_524) + Math.floor(dayOfEra / 146_096);
  const yearOfEra = Math.floor((dayOfEra - leapDays) / 365);
  const dayOfYear = dayOfEra - daysBeforeYear(yearOfEra);
  const monthOfYear = Math.floor((5 * dayOfYear + 2) / 153);
  const month = ((monthOfYear + 2) % 12) + 1;
  const year = era * 400 + yearOfEra + (month <= 2 ? 1 : 0);
  return `${formatYear(year)}-${TWO_DIGITS[month]}-${TWO_DIGITS[dayOfYear - daysBeforeMonth(monthOfYear) + 1]}`;
}

function daysBeforeYear(yearOfEra: number): number {
  return yearOfEra * 365 + Math.floor(yearOfEra / 4) - Math.floor(yearOfEra / 100);
}

function daysBeforeMonth(monthOfYear: number): number {
  return Math.floor((153 * monthOfYear + 2) / 5);
}

function formatYear(year: number): string {
  if (year >= 0 && year <= 9999) return String(year).padStart(4, '0');
  return (year < 0 ? '-' : '+') + String(Math.abs(year)).padStart(6, '0');
}

/** Days since 1970. Refuses a day that the calendar lacks, such as 30 February. */
export function daysOf(year: number, month: number, day: number): number {
  const marchYear = month <= 2 ? year - 1 : year;
  const era = Math.floor(marchYear / 400);
  const dayOfEra = daysBeforeYear(marchYear - era * 400) + daysBeforeMonth((month + 9) % 12) + day - 1;
  const days = era * DAYS_PER_ERA + dayOfEra - DAYS_FROM_YEAR_ZERO;
  const surelyExists = month >= 1 && month <= 12 && day >= 1 && day <= 28;
  if (surelyExists || formatDate(days).endsWith(`-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}`)) return days;
  throw new Mismatch('a day of the calendar');
}

/** Hours may pass 23 and the whole may be negative, as MySQL's TIME allows. */
export function formatTime([seconds, nanos]: Moment): string {
  if (seconds < 0) return `-${formatTime(nanos === 0 ? [-seconds, 0] : [-seconds - 1, 1e9 - nanos])}`;
  const hours = Math.floor(seconds / 3600);
  const fraction = nanos % 1000 === 0 ? String(1e6 + nanos / 1000) : String(1e9 + nanos);
  const minutes = TWO_DIGITS[Math.floor(seconds / 60) % 60];
  return `${TWO_DIGITS[hours] ?? hours}:${minutes}:${TWO_DIGITS[seconds % 60]}.${fraction.slice(1)}`;
}

export function formatTimestamp([seconds, nanos]: Moment): string {
  const days = Math.floor(seconds / SECONDS_PER_DAY);
  return `${formatDate(days)}T${formatTime([seconds - days * SECONDS_PER_DAY, nanos])}`;
}

const DATE = String.raw`([+-]?\d{4,7})-(\d\d)-(\d\d)`;
const CLOCK = String.raw`(\d{2,3}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?`;
const OFFSET = String.raw`(?:Z|([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?(?:\[[^\]]+\])?`;
const ISO_DATE = new RegExp(`^${DATE}Z?$`);
const ISO_TIME = new RegExp(`^(-)?${CLOCK}Z?$`);
const ISO_TIMESTAMP = new RegExp(`^${DATE}(?:[T ]${CLOCK})?${OFFSET}$`);

function secondsOf(hours = '0', minutes = '0', seconds = '0'): number {
  return Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
}

function nanosOf(fraction = ''): number {
  return Number(fraction.padEnd(9, '0'));
}

function match(pattern: RegExp, text: string, expected: string): (string | undefined)[] {
  const parts = pattern.exec(text);
  if (!parts) throw new Mismatch(expected);
  return parts;
}

export function parseDate(text: string): number {
  const [, year, month, day] = match(ISO_DATE, text, 'an ISO 8601 date');
  return daysOf(Number(year), Number(month), Number(day));
}

export function parseTime(text: string): Moment {
  const [, minus, hours, minutes, seconds, fraction] = match(ISO_TIME, text, 'an ISO 8601 time without an offset');
  const [whole, nanos] = [secondsOf(hours, minutes, seconds), nanosOf(fraction)];
  if (!minus) return [whole, nanos];
  return nanos === 0 ? [-whole, 0] : [-whole - 1, 1e9 - nanos];
}

/** Text with an offset gives the same instant in UTC. */
export function parseTimestamp(text: string): Moment {
  const parts = match(ISO_TIMESTAMP, text, 'an ISO 8601 timestamp');
  const days = daysOf(Number(parts[1]), Number(parts[2]), Number(parts[3]));
  const offset = secondsOf(parts[9], parts[10], parts[11]) * (parts[8] === '-' ? -1 : 1);
  return [days * SECONDS_PER_DAY + secondsOf(parts[4], parts[5], parts[6]) - offset, nanosOf(parts[7])];
}
