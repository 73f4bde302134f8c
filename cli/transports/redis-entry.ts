import type { RecordHeader, SourceRecord } from '../../shared/record.js';

type Message = Pick<SourceRecord, 'key' | 'value' | 'headers' | 'damage'>;

/** What Debezium Server writes in place of a null key or value. */
const NULL_TEXT = Buffer.from('default');

function orNull(bytes: Buffer | undefined): Buffer | null {
  return !bytes || bytes.length === 0 || bytes.equals(NULL_TEXT) ? null : bytes;
}

/** Debezium Server puts header names in capitals. */
function headerName(field: string): string {
  return field.startsWith('__DEBEZIUM.') ? field.toLowerCase() : field;
}

/**
 * The names and values of a stream entry, in either of Debezium Server's formats. `extended` has the fields `key` and
 * `value` and one for each header. `compact` has one field, whose name is the key.
 */
export function messageOfEntry(fields: readonly Buffer[]): Message {
  if (fields.length === 2 && fields[0]?.toString() !== 'value') {
    return { key: orNull(fields[0]), value: orNull(fields[1]), headers: [] };
  }
  const named = new Map<string, Buffer | undefined>();
  for (let at = 0; at < fields.length; at += 2) named.set(String(fields[at]), fields[at + 1]);
  if (!named.get('value')) {
    const damage = "The entry is in neither of Debezium Server's formats: it has no field called value.";
    return { key: null, value: Buffer.from(JSON.stringify(fields.map(String))), headers: [], damage };
  }
  const headers: RecordHeader[] = [...named]
    .filter(([name]) => name !== 'key' && name !== 'value')
    .map(([name, value]) => ({ name: headerName(name), value: value ?? null }));
  return { key: orNull(named.get('key')), value: orNull(named.get('value')), headers };
}

/** The fields of an entry in the `extended` format. */
export function entryOfMessage({ key, value, headers }: Message): (string | Buffer)[] {
  const headerFields = headers.flatMap((header) => [header.name.toUpperCase(), header.value ?? '']);
  return ['key', key ?? NULL_TEXT, 'value', value ?? NULL_TEXT, ...headerFields];
}
