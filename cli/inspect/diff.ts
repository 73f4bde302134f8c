import type { Change, KeyRange, RangeBound } from '../../shared/change.js';
import type { Form } from '../../shared/debezium/decoded.js';
import type { SourceRecord } from '../../shared/record.js';
import { sameValue } from '../../shared/values/compare.js';
import { valueToJson } from '../../shared/values/text.js';
import type { Row, Value } from '../../shared/values/value.js';
import { plural } from '../print.js';

const SIGNS = { insert: '+', snapshot: '+', update: '~', delete: '-', truncate: '-' } as const;
const LAYOUTS = { envelope: 'envelope', flattened: 'flattened row', cloudevents: 'CloudEvent', tombstone: 'tombstone' };

export function describeForm({ format, layout, schemas }: Form, { position, key, range }: Change): string {
  const framing = format === 'avro' ? 'Avro' : `JSON ${schemas ? 'with' : 'without'} schemas`;
  const keyed = key ? `key ${Object.keys(key).join(', ')}` : range ? undefined : 'no key';
  return [position.source?.connector, LAYOUTS[layout], framing, keyed].filter(Boolean).join(', ');
}

export function placeOf({ origin, topic, partition, offset }: SourceRecord): string {
  return origin ?? `${topic}, partition ${partition}, offset ${offset}`;
}

function describeKey(key: Row): string {
  return Object.entries(key)
    .map(([column, value]) => `${column}=${valueToJson(value)}`)
    .join(' ');
}

function describeBound(bound: RangeBound | undefined, inclusive: string, exclusive: string): string[] {
  if (!bound?.parts.length) return [];
  const parts = bound.parts.map(({ column, value }) => `${column}=${valueToJson(value)}`);
  return [bound.inclusive ? inclusive : exclusive, ...parts];
}

function describeRange({ prefix, start, end }: KeyRange): string {
  const bounds = [...describeBound(start, 'from', 'after'), ...describeBound(end, 'through', 'until')];
  return ['every row with', describeKey(prefix), ...bounds].join(' ');
}

export function headline(change: Change): string {
  const { op, table, key, range, previousKey, nextKey } = change;
  const words = [
    `${SIGNS[op]} ${change.tombstone ? 'tombstone' : op} ${table}`,
    key ? describeKey(key) : range && describeRange(range),
    previousKey && `(was ${describeKey(previousKey)})`,
    nextKey && `(becomes ${describeKey(nextKey)})`,
  ];
  return `${words.filter(Boolean).join(' ')}  [${placeOf(change.record)}]`;
}

function show(value: Value, width: number): string {
  const json = valueToJson(value);
  return json.length <= width ? json : `${json.slice(0, width)}… (${plural(json.length, 'character')})`;
}

/** One line for each column that differs. Values longer than `width` are cut. */
export function diffLines(before: Row | null, after: Row | null, key: Row | null, width: number): string[] {
  const columns = new Set([...Object.keys(after ?? {}), ...Object.keys(before ?? {})]);
  return [...columns].flatMap((column) => {
    const [old, next] = [before?.[column], after?.[column]];
    if (sameValue(old, next) || key?.[column] !== undefined) return [];
    if (old !== undefined && next !== undefined) return `  ~ ${column}: ${show(old, width)} -> ${show(next, width)}`;
    return `  ${next === undefined ? '-' : '+'} ${column}: ${show(next ?? old ?? null, width)}`;
  });
}
