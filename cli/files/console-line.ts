import { isUtf8 } from 'node:buffer';
import type { RecordHeader } from '../../shared/record.js';
import { damaged, type Frame, NO_HEADERS } from './frame.js';
import { BYTE, JsonScanner, skipSpace, trim } from './json-scanner.js';
import type { Piece } from './lines.js';

/** What people give the console consumer as key.separator, or kcat as -K. */
const SEPARATOR = String.raw`(?: ?[-^|:;] ?(?=\{|null$)|\^$)`;
const SOME_SEPARATOR = new RegExp(String.raw`\}${SEPARATOR}`);
const LEADING_SEPARATOR = new RegExp(`^${SEPARATOR}`);
/** What the console consumer puts in front with print.timestamp, print.partition and print.offset. */
const COORDINATE = /^((CreateTime|LogAppendTime|Partition|Offset|Delivery|Epoch):[\w-]+|NO_TIMESTAMP|NO_HEADERS)$/;

function isNull(field: Buffer): boolean {
  return field.length === 0 || (field.length === 4 && /^(null|NULL)$/.test(field.toString()));
}

function isObject(field: Buffer): boolean {
  return field[0] === BYTE.openObject && field.at(-1) === BYTE.closeObject;
}

/** The key and value of `key^value`, or of `key-value` and the like. Inside a string, nothing separates. */
function splitAtSeparator(bytes: Buffer): Buffer[] {
  const text = bytes.toString('latin1');
  const end = SOME_SEPARATOR.test(text) ? new JsonScanner().findEnd(bytes) : undefined;
  const separator = end === undefined ? undefined : LEADING_SEPARATOR.exec(text.slice(end))?.[0];
  if (!end || !separator) return [bytes];
  return [bytes.subarray(0, end), bytes.subarray(end + separator.length)];
}

function fieldsOf(bytes: Buffer): Buffer[] {
  let from = skipSpace(bytes);
  if (!bytes.includes(BYTE.tab, from)) return splitAtSeparator(trim(bytes));
  const fields: Buffer[] = [];
  while (from <= bytes.length) {
    const tab = bytes.indexOf(BYTE.tab, from);
    const to = tab < 0 ? bytes.length : tab;
    const field = trim(bytes.subarray(from, to));
    if (isObject(field) || !COORDINATE.test(field.toString('latin1', 0, 64))) fields.push(field);
    from = to + 1;
  }
  // A tab after a change event is stray space. After a key it stands before an empty value.
  while (fields.length > 1 && fields.at(-1)?.length === 0 && (fields.length > 2 || mayBeEvent(fields[0]))) fields.pop();
  return fields;
}

/** Whether the text could hold a change event. A key holds no `op`. */
export function mayBeEvent(bytes: Buffer | null | undefined): boolean {
  return bytes ? bytes.lastIndexOf('op"') >= 0 : false;
}

/** print.headers writes `name:value,name:value` without quoting, so only Debezium's own can be told apart. */
function headersOf(field: Buffer): RecordHeader[] {
  return [...field.toString().matchAll(/(__debezium[\w.]*):(.*?)(?=,[\w.-]+:|$)/g)].map(
    ([, name = '', value = '']) => ({
      name,
      value: Buffer.from(value),
    }),
  );
}

function isHeaders(field: Buffer | undefined): field is Buffer {
  return field !== undefined && !isObject(field) && /^[\w.-]+:/.test(field.toString('latin1', 0, 256));
}

/** A value as the console consumer prints it, with or without its key in front. Its JSON is left to the decoder. */
export function consoleFrame(piece: Piece): Frame {
  if (!isUtf8(piece.bytes)) return damaged(piece, 'The line is not valid UTF-8. Save the file as UTF-8.');
  const fields = fieldsOf(piece.bytes);
  const value = fields.pop() ?? piece.bytes;
  const [first] = fields;
  const headers = isHeaders(first) && (fields.length > 1 || first.includes('__debezium')) ? fields.shift() : undefined;
  const [key] = fields;
  if (fields.length > 1 || !(isObject(value) || isNull(value))) {
    const isCut = value[0] === BYTE.openObject;
    return damaged(piece, isCut ? 'The line is not complete and valid JSON.' : 'The line is not a JSON object.');
  }
  return {
    line: piece.line,
    key: key && !isNull(key) ? key : null,
    value: isNull(value) ? null : value,
    headers: headers ? headersOf(headers) : NO_HEADERS,
  };
}
