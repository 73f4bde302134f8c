import { type Column, type ColumnType, formatColumnType } from '../../../shared/values/column-type.js';
import { storedType } from '../parquet/field.js';

export const TEXT: ColumnType = { kind: 'string' };
/** Any number, kept as exact text. */
export const ANY_NUMBER: ColumnType = { kind: 'decimal' };

const WIDENINGS: readonly (readonly ColumnType['kind'][])[] = [
  ['int', 'long'],
  ['float', 'double'],
  ['date', 'timestamp', 'timestamptz'],
  ['uuid', 'string'],
  ['json', 'string'],
];
const WHOLE_DIGITS: Readonly<Record<string, number>> = { int: 10, long: 19 };
const NUMBERS = ['int', 'long', 'float', 'double', 'decimal'];

export function sameType(a: ColumnType, b: ColumnType): boolean {
  return a === b || formatColumnType(a) === formatColumnType(b);
}

function digitsOf(type: ColumnType): { whole: number; scale: number } | undefined {
  const precision = type.kind === 'decimal' ? type.precision : WHOLE_DIGITS[type.kind];
  const scale = type.kind === 'decimal' ? (type.scale ?? 0) : 0;
  return precision === undefined ? undefined : { whole: precision - scale, scale };
}

function joinNumbers(a: ColumnType, b: ColumnType): ColumnType {
  if (a.kind !== 'decimal' && b.kind !== 'decimal') return { kind: 'double' };
  const [left, right] = [digitsOf(a), digitsOf(b)];
  if (!left || !right) return ANY_NUMBER;
  const scale = Math.max(left.scale, right.scale);
  return { kind: 'decimal', precision: Math.max(left.whole, right.whole) + scale, scale };
}

function joinMembers(a: readonly Column[], b: readonly Column[]): Column[] {
  const members = new Map(a.map(({ name, type }) => [name, type]));
  for (const { name, type } of b) members.set(name, joinTypes(members.get(name) ?? type, type) ?? TEXT);
  return [...members].map(([name, type]) => ({ name, type }));
}

/** The narrowest type that holds the values of both, in whichever order they come. Undefined when only text does. */
export function joinTypes(a: ColumnType, b: ColumnType): ColumnType | undefined {
  if (b.kind === 'unknown' || sameType(a, b)) return a;
  if (a.kind === 'unknown') return b;
  const chain = WIDENINGS.find((kinds) => kinds.includes(a.kind) && kinds.includes(b.kind));
  if (chain) return chain.indexOf(a.kind) > chain.indexOf(b.kind) ? a : b;
  if (NUMBERS.includes(a.kind) && NUMBERS.includes(b.kind)) return joinNumbers(a, b);
  if (a.kind === 'list' && b.kind === 'list') return { kind: 'list', element: joinTypes(a.element, b.element) ?? TEXT };
  if (a.kind === 'map' && b.kind === 'map') return { kind: 'map', value: joinTypes(a.value, b.value) ?? TEXT };
  if (a.kind === 'struct' && b.kind === 'struct') return { kind: 'struct', fields: joinMembers(a.fields, b.fields) };
  return undefined;
}

/** Whether a field can take the wider type as it is, so that no file needs rewriting. */
export function widensInPlace(from: ColumnType, to: ColumnType): boolean {
  const [before, after] = [storedType(from), storedType(to)];
  if (before.kind === 'decimal' && after.kind === 'decimal') return before.scale === after.scale;
  if (before.kind === 'string' && after.kind === 'string') {
    return (
      from.kind === 'unknown' || from.kind === to.kind || (to.kind === 'string' && ['json', 'uuid'].includes(from.kind))
    );
  }
  return ['int long', 'float double'].includes(`${from.kind} ${to.kind}`);
}
