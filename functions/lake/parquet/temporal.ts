import { type Integer, toInteger } from '../../../shared/values/value.js';

export type TemporalKind = 'date' | 'time' | 'timestamp' | 'timestamptz';

export const MS_PER_DAY = 86_400_000;
const MICROS_PER_DAY = MS_PER_DAY * 1000;
// Years 1 to 9999 are what Python, Snowflake and BigQuery can all represent.
const [FIRST_DAY, LAST_DAY] = [-719_162, 2_932_896];
const LAST_SAFE_DAY = 104_000;

const DATE = '(?!0000)\\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\\d|3[01])';
const TIME = '(?:[01]\\d|2[0-3]):[0-5]\\d:[0-5]\\d\\.\\d{6}';
const ORDINARY: Readonly<Record<TemporalKind, RegExp>> = {
  date: new RegExp(`^${DATE}$`),
  time: new RegExp(`^${TIME}$`),
  timestamp: new RegExp(`^${DATE}T${TIME}$`),
  timestamptz: new RegExp(`^${DATE}T${TIME}Z$`),
};
const ANY_CLOCK = /^(-?)(\d+):(\d\d):(\d\d)(?:\.(\d+))?Z?$/;
const ANY_DAY = /^([+-]?\d{4,})-(\d\d)-(\d\d)(?:T(.+))?$/;

function digits(text: string, start: number, count: number): number {
  let value = 0;
  for (let at = start; at < start + count; at++) value = value * 10 + text.charCodeAt(at) - 48;
  return value;
}

/** Counts years from March, so that a leap day is the last of its year. */
function dayOf(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return years * 365 + leapDays + Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 719_469;
}

function clockAt(text: string, at: number): number {
  const seconds = digits(text, at, 2) * 3600 + digits(text, at + 3, 2) * 60 + digits(text, at + 6, 2);
  return seconds * 1e6 + digits(text, at + 9, 6);
}

function instantOf(day: number, clock: number): Integer {
  if (Math.abs(day) < LAST_SAFE_DAY) return day * MICROS_PER_DAY + clock;
  return toInteger(BigInt(day) * BigInt(MICROS_PER_DAY) + BigInt(clock));
}

/** Days or microseconds, for text that `formatTemporal` gives back unchanged. */
export function parseTemporal(text: string, kind: TemporalKind): Integer | undefined {
  if (!ORDINARY[kind].test(text)) return undefined;
  if (kind === 'time') return clockAt(text, 0);
  const year = digits(text, 0, 4);
  const month = digits(text, 5, 2);
  const dayOfMonth = digits(text, 8, 2);
  const day = dayOf(year, month, dayOfMonth);
  if (dayOfMonth > 28 && month < 12 && day >= dayOf(year, month + 1, 1)) return undefined;
  return kind === 'date' ? day : instantOf(day, clockAt(text, 11));
}

function nearestClock(text: string): number | undefined {
  const [, negative, hours, minutes, seconds, fraction = ''] = ANY_CLOCK.exec(text) ?? [];
  if (hours === undefined) return undefined;
  const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return negative ? 0 : Math.min(whole * 1e6 + digits(fraction.padEnd(6, '0'), 0, 6), MICROS_PER_DAY - 1);
}

/** The closest that a column can hold: clamped to its range, and cut to microseconds. */
export function nearestTemporal(text: string, kind: TemporalKind): Integer | undefined {
  if (kind === 'time') return nearestClock(text);
  const [, year, month, dayOfMonth, time = ''] = ANY_DAY.exec(text) ?? [];
  const unbounded = Number(text.replace('infinity', 'Infinity'));
  if (year === undefined && Math.abs(unbounded) !== Number.POSITIVE_INFINITY) return undefined;
  const day = year === undefined ? unbounded : dayOf(Number(year), Number(month), Number(dayOfMonth));
  const clamped = Math.min(Math.max(day, FIRST_DAY), LAST_DAY);
  if (kind === 'date') return clamped;
  if (day !== clamped) return instantOf(clamped, day > clamped ? MICROS_PER_DAY - 1 : 0);
  return instantOf(day, nearestClock(time) ?? 0);
}

function padded(value: number, width: number): string {
  return String(Math.floor(value)).padStart(width, '0');
}

function formatClock(micros: number): string {
  const seconds = Math.floor(micros / 1e6);
  return `${padded(seconds / 3600, 2)}:${padded((seconds / 60) % 60, 2)}:${padded(seconds % 60, 2)}.${padded(micros % 1e6, 6)}`;
}

function formatDay(day: number): string {
  const date = new Date(day * MS_PER_DAY);
  return `${padded(date.getUTCFullYear(), 4)}-${padded(date.getUTCMonth() + 1, 2)}-${padded(date.getUTCDate(), 2)}`;
}

export function formatTemporal(value: Integer, kind: TemporalKind): string {
  if (kind === 'date') return formatDay(Number(value));
  const rest = typeof value === 'bigint' ? Number(value % BigInt(MICROS_PER_DAY)) : value % MICROS_PER_DAY;
  const clock = rest < 0 ? rest + MICROS_PER_DAY : rest;
  if (kind === 'time') return formatClock(clock);
  const day = Math.round((Number(value) - clock) / MICROS_PER_DAY);
  return `${formatDay(day)}T${formatClock(clock)}${kind === 'timestamptz' ? 'Z' : ''}`;
}
