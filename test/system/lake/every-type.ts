import { type ColumnType, parseColumnType } from '../../../shared/values/column-type.js';
import { Decimal, newRow, type Value } from '../../../shared/values/value.js';
import { ChangeStream } from '../../support/changes.js';
import type { TextRow, TextValue } from './readers.js';

const POINT: ColumnType = {
  kind: 'struct',
  fields: [
    { name: 'x', type: { kind: 'long' } },
    { name: 'tags', type: { kind: 'list', element: { kind: 'string' } } },
  ],
};
const LONG_TEXT = `${'é'.repeat(40)}${'z'.repeat(40)}`;

/** For each column: its type and value before and after a schema change, and what engines must show of the two. */
const COLUMNS: Record<string, [type: string | ColumnType, value: Value, shown: TextValue][]> = {
  flag: [['boolean', false, 'false']],
  counter: [
    ['int', -2_147_483_648, '-2147483648'],
    ['long', 2n ** 63n - 1n, '9223372036854775807'],
  ],
  ratio: [
    ['float', 1.5, '1.5'],
    ['double', Number.NEGATIVE_INFINITY, '-Infinity'],
  ],
  digit: [['decimal(1,0)', new Decimal('-7'), '-7']],
  price: [
    ['decimal(6,2)', new Decimal('-1.28'), '-1.28'],
    ['decimal(38,2)', new Decimal(`${'9'.repeat(36)}.99`), `${'9'.repeat(36)}.99`],
  ],
  rate: [
    ['decimal(12,2)', new Decimal('1.25'), '1.2500'],
    ['decimal(12,4)', new Decimal('0.0001'), '0.0001'],
  ],
  huge: [['decimal(65,5)', new Decimal(`${'1'.repeat(60)}.00001`), `${'1'.repeat(60)}.00001`]],
  code: [
    ['int', 7, '7'],
    ['string', 'seven', 'seven'],
  ],
  label: [
    ['string', LONG_TEXT, LONG_TEXT],
    ['string', '🙂', '🙂'],
  ],
  raw: [['binary', Buffer.from('00ff80', 'hex'), '00ff80']],
  token: [['uuid', 'f81d4fae-7dec-41d0-a765-00a0c91e6bf6', 'f81d4fae-7dec-41d0-a765-00a0c91e6bf6']],
  day: [
    ['date', '-infinity', '0001-01-01'],
    ['date', '2024-02-29', '2024-02-29'],
  ],
  clock: [['time', '24:00:00.000000', '23:59:59.999999']],
  local: [['timestamp', '1969-12-31T23:59:59.999999999', '1969-12-31T23:59:59.999999']],
  instant: [['timestamptz', 'infinity', '9999-12-31T23:59:59.999999Z']],
  days: [['list<date>', ['2024-03-31', null], ['2024-03-31', null]]],
  prices: [['map<string,decimal(5,2)>', newRow({ a: new Decimal('1.50'), b: null }), { a: '1.50', b: null }]],
  point: [[POINT, newRow({ x: 1, tags: ['a'] }), { x: '1', tags: ['a'] }]],
  'prix d’été.net': [['string', 'odd', 'odd']],
};

function shape(version: number, without: string[]) {
  const entries = Object.entries(COLUMNS)
    .filter(([name]) => !without.includes(name))
    .map(([name, versions]) => [name, (versions[version] ?? versions[0])!] as const);
  const typed = entries.map(([name, [type]]) => ({
    name,
    type: typeof type === 'string' ? parseColumnType(type)! : type,
  }));
  const extra = { name: version === 0 ? 'dropped' : 'added', type: { kind: 'string' } } as const;
  return {
    columns: [{ name: 'id', type: { kind: 'long' } } as const, ...typed, extra],
    values: { ...Object.fromEntries(entries.map(([name, [, value]]) => [name, value])), [extra.name]: extra.name },
    shown: Object.fromEntries(entries.map(([name, [, , shown]]) => [name, shown])),
  };
}

/** A table with every type that goes through every kind of schema change: its batches, and its rows at the end. */
export function everyType({ without = [] as string[] } = {}) {
  const [stream, old, next] = [new ChangeStream(), shape(0, without), shape(1, without)];
  const nulls = Object.fromEntries(Object.keys(old.shown).map((name) => [name, null]));
  const batches = [
    [stream.insert({ id: 1, ...old.values }, { columns: old.columns })],
    [stream.insert({ id: 2, ...nulls, dropped: null }, { columns: old.columns })],
    [stream.insert({ id: 3, ...next.values }, { columns: next.columns })],
  ];
  const rows: TextRow[] = [
    { id: '1', ...old.shown, added: null },
    { id: '2', ...nulls, added: null },
    { id: '3', ...next.shown, added: 'added' },
  ];
  const changes = rows.map((row, at) => ({ ...row, dropped: at === 0 ? 'dropped' : null }));
  return { stream, columns: next.columns, batches, rows, changes, floats: ['ratio'], longText: LONG_TEXT };
}
