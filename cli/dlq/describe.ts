import { isUtf8 } from 'node:buffer';
import type { DeadLetter } from '../../shared/dead-letters.js';
import { formatTable, printable } from '../print.js';

function placeOf({ record }: DeadLetter): string {
  return record.origin ?? `${record.topic}/${record.partition}@${record.offset}`;
}

function bytesAsText(bytes: Buffer | null): string {
  if (bytes === null) return '(null)';
  return isUtf8(bytes) ? bytes.toString() : `(base64) ${bytes.toString('base64')}`;
}

export function listText(letters: readonly DeadLetter[]): string {
  const rows = letters.map((letter) => [
    letter.id,
    letter.failedAt.replace(/\.\d+Z$/, 'Z'),
    letter.table ?? '-',
    letter.sink ?? 'all',
    placeOf(letter),
    letter.kind,
    letter.message,
  ]);
  return formatTable(['ID', 'FAILED AT', 'TABLE', 'SINK', 'RECORD', 'KIND', 'CAUSE'], rows, 80);
}

export function showText(letter: DeadLetter): string {
  const { key, value, headers } = letter.record;
  const lines: [string, string][] = [
    ['Id', letter.id],
    ['Failed at', letter.failedAt],
    ['Table', letter.table ?? '(not known)'],
    ['Sink', letter.sink ?? 'all: the record could not be read'],
    ['Record', placeOf(letter)],
    ['Cause', `${letter.message} (${letter.kind})`],
    ['Remedy', letter.remedy],
    ...headers.map((header): [string, string] => ['Header', `${header.name}: ${bytesAsText(header.value)}`]),
    ['Key', bytesAsText(key)],
    ['Value', bytesAsText(value)],
  ];
  return lines.map(([label, text]) => `${label.padEnd(10)}${printable(text)}`).join('\n');
}

/** Without the record's bytes. The offset is text, since it can pass 2^53. */
export function summaryJson({ record, ...letter }: DeadLetter): object {
  const { topic, partition, offset, timestamp, origin } = record;
  return { ...letter, topic, partition, offset: String(offset), timestamp, origin };
}

export function fullJson(letter: DeadLetter): object {
  const { key, value, headers } = letter.record;
  const base64 = (bytes: Buffer | null): string | null => bytes?.toString('base64') ?? null;
  return {
    ...summaryJson(letter),
    keyBase64: base64(key),
    valueBase64: base64(value),
    headers: headers.map((header) => ({ name: header.name, valueBase64: base64(header.value) })),
  };
}
