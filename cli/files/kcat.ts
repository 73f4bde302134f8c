import { isAscii, isUtf8 } from 'node:buffer';
import type { RecordHeader } from '../../shared/record.js';
import { parseJsonValue } from '../../shared/values/json.js';
import { valueToJson } from '../../shared/values/text.js';
import type { Value } from '../../shared/values/value.js';
import { damaged, type Frame, NO_HEADERS, type Place } from './frame.js';
import { asObject, parseObject } from './json-scanner.js';
import type { Piece } from './lines.js';

const KCAT_START = Buffer.from('{"topic":');
const OFFSET_MEMBER = Buffer.from('"offset"');
const LARGEST_OFFSET = 2n ** 63n - 1n;

type Encoding = 'utf8' | 'latin1';

function bytesOf(value: unknown, encoding: Encoding): Buffer | null {
  if (value === null || value === undefined) return null;
  return Buffer.from(typeof value === 'string' ? value : valueToJson(value as Value), encoding);
}

/** kcat 1.7 writes names and values in one flat list, and other releases an object. */
function headersOf(headers: unknown, encoding: Encoding): readonly RecordHeader[] {
  if (typeof headers !== 'object' || headers === null) return NO_HEADERS;
  const flat: unknown[] = Array.isArray(headers) ? headers : Object.entries(headers).flat();
  const result: RecordHeader[] = [];
  for (let at = 0; at < flat.length; at += 2) {
    const name = flat[at];
    if (typeof name === 'string') result.push({ name, value: bytesOf(flat[at + 1], encoding) });
  }
  return result;
}

function wholeNumber(value: unknown): bigint | undefined {
  if (typeof value === 'number') return Number.isSafeInteger(value) && value >= 0 ? BigInt(value) : undefined;
  const digits = typeof value === 'string' || typeof value === 'bigint' ? String(value) : '';
  return /^\d{1,19}$/.test(digits) ? BigInt(digits) : undefined;
}

function placeOf({ topic, partition, offset, ts }: Record<string, unknown>): Place | undefined {
  const [partitionNumber, offsetNumber, time] = [wholeNumber(partition), wholeNumber(offset), wholeNumber(ts)];
  if (typeof topic !== 'string' || topic === '' || partitionNumber === undefined || partitionNumber >= 2 ** 31) return;
  if (offsetNumber === undefined || offsetNumber > LARGEST_OFFSET) return;
  return { topic, partition: Number(partitionNumber), offset: offsetNumber, timestamp: time ? Number(time) : null };
}

/** `JSON.parse` rounds long numbers and allows any depth, which matters only where a tool has unpacked something. */
function exactly(members: Record<string, unknown>, text: string): Record<string, unknown> | undefined {
  const isPacked = (value: unknown): boolean => typeof value === 'string' || value === null || value === undefined;
  const { key, payload, offset, headers } = members;
  const hasPackedHeaders = typeof headers !== 'object' || Object.values(headers ?? []).every(isPacked);
  if (isPacked(key) && isPacked(payload) && hasPackedHeaders && Number.isSafeInteger(offset)) return members;
  try {
    return asObject(parseJsonValue(text));
  } catch {
    return undefined;
  }
}

/** A line of `kcat -C -J`, or undefined when the line is something else. */
export function kcatFrame(piece: Piece): Frame | undefined {
  const { bytes, line } = piece;
  if (!bytes.includes(OFFSET_MEMBER)) return undefined;
  // kcat prints a binary payload's bytes as they are, and Latin-1 gives each of them back.
  const encoding = isUtf8(bytes) ? 'utf8' : 'latin1';
  const text = bytes.toString(isAscii(bytes) ? 'latin1' : encoding);
  const rounded = parseObject(text);
  const broken = (): Frame => damaged(piece, 'The line is not complete and valid JSON.');
  if (!rounded) return bytes.subarray(0, KCAT_START.length).equals(KCAT_START) ? broken() : undefined;
  if (!('topic' in rounded && 'partition' in rounded && 'offset' in rounded && 'payload' in rounded)) return undefined;

  const members = exactly(rounded, text);
  if (!members) return broken();
  const place = placeOf(members);
  if (!place) return damaged(piece, 'The topic, partition or offset of the line is not valid.');
  const value = bytesOf(members.payload, encoding);
  if (encoding === 'latin1' && value?.toString('latin1', 0, 1) === '{') return undefined;
  return { line, place, key: bytesOf(members.key, encoding), value, headers: headersOf(members.headers, encoding) };
}
