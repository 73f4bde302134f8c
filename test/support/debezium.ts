import {
  type Change,
  DebeziumDecoder,
  type DecoderOptions,
  formatColumnType,
  type Notice,
  type RecordParts,
  type SourceRecord,
  toRecord,
  type Value,
  valueToJson,
  WholeRows,
} from '../../shared/debezium/index.js';
import { inBatches } from './captures.js';

/** Objects become JSON, with bigints as bare numbers. Text and bytes are taken as they are. */
function wire(part: unknown) {
  if (part === undefined || part === null || typeof part === 'string' || part instanceof Uint8Array) return part;
  return valueToJson(part as Value);
}

export interface Sent extends Omit<Partial<RecordParts>, 'key' | 'value'> {
  key?: unknown;
  value: unknown;
}

/** Consecutive records of one topic. */
export function records(...sent: Sent[]): SourceRecord[] {
  return sent.map(({ key, value, ...rest }, offset) =>
    toRecord({ topic: 'shop.public.items', offset, ...rest, key: wire(key), value: wire(value) }),
  );
}

export const POSTGRES = { connector: 'postgresql', table: 'items', ts_ms: 1_700_000_000_000 };

/** An envelope without a schema, keyed by `id`. The row of a delete is its `before`. */
export function event(op: string, row: Record<string, unknown>, source: object = {}, rest: object = {}): Sent {
  const [before, after] = op === 'd' ? [row, null] : [null, row];
  return { key: { id: row.id }, value: { before, after, source: { ...POSTGRES, ...source }, op, ...rest } };
}

export function struct(fields: Record<string, object>, name?: string) {
  const listed = Object.entries(fields).map(([field, schema]) => ({ ...schema, field }));
  return { type: 'struct', fields: listed, ...(name && { name }) };
}

/** The same event with schemas on. */
export function withSchema({ key, value, ...rest }: Sent, fields: Record<string, object>): Sent {
  const row = struct({ id: { type: 'int64' }, ...fields }, 'shop.public.items.Value');
  return {
    ...rest,
    key: key ? { schema: struct({ id: fields.id ?? { type: 'int64' } }, 'shop.public.items.Key'), payload: key } : null,
    value: { schema: struct({ before: row, after: row }, 'shop.public.items.Envelope'), payload: value },
  };
}

/** Decodes with one decoder, and folds what comes out. */
export async function decodeRecords(input: readonly SourceRecord[], options: DecoderOptions = {}, batchSize = 1000) {
  const notices: Notice[] = [];
  const decoder = new DebeziumDecoder({ table: 'items', onNotice: (notice) => notices.push(notice), ...options });
  const table = new WholeRows();
  const decoded = [];
  for (const batch of inBatches(input, batchSize)) {
    const results = await decoder.decode(batch);
    table.apply(results.flatMap((result) => (result.kind === 'change' ? result.change : [])));
    decoded.push(...results);
  }
  return {
    decoded,
    changes: decoded.flatMap((result) => (result.kind === 'change' ? result.change : [])),
    skipped: decoded.flatMap((result) => (result.kind === 'skipped' ? result.reason : [])),
    errors: decoded.flatMap((result) => (result.kind === 'unreadable' ? result.error : [])),
    warnings: notices.filter(({ level }) => level === 'warn').map(({ message }) => message),
    rows: [...table],
  };
}

export function decode(sent: Sent[], options?: DecoderOptions, batchSize?: number) {
  return decodeRecords(records(...sent), options, batchSize);
}

export function typesOf(change: Change | undefined) {
  return Object.fromEntries(change?.columns.map(({ name, type }) => [name, formatColumnType(type)]) ?? []);
}
