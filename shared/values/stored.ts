import { Decimal, newRow } from './value.js';

// Values that JSON lacks are strings that start with `~` and a letter; real text that starts with `~` gets a second.
function encode(value: unknown): unknown {
  if (typeof value === 'string') return value.startsWith('~') ? `~${value}` : value;
  if (typeof value === 'bigint') return `~i${value}`;
  if (Object.is(value, -0)) return '~f-0';
  if (typeof value === 'number') return Number.isFinite(value) ? value : `~f${value}`;
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Decimal) return `~d${value.text}`;
  if (value instanceof Uint8Array) return `~b${Buffer.from(value).toString('base64')}`;
  return Array.isArray(value) ? value.map(encode) : mapMembers(value, encode);
}

function decode(value: unknown): unknown {
  if (typeof value === 'string') return value.startsWith('~') ? decodeTagged(value[1], value.slice(2)) : value;
  if (typeof value !== 'object' || value === null) return value;
  return Array.isArray(value) ? value.map(decode) : mapMembers(value, decode);
}

function decodeTagged(tag: string | undefined, text: string): unknown {
  switch (tag) {
    case 'i':
      return BigInt(text);
    case 'f':
      return Number(text);
    case 'd':
      return new Decimal(text);
    case 'b':
      return Buffer.from(text, 'base64');
    default:
      return `~${text}`;
  }
}

function mapMembers(object: object, convert: (member: unknown) => unknown): object {
  const result: Record<string, unknown> = newRow();
  for (const [name, member] of Object.entries(object)) result[name] = convert(member);
  return result;
}

/** JSON text for plain data that may hold exact values. It is part of stored formats: change it only with them. */
export function toStored(data: unknown): string {
  return JSON.stringify(encode(data));
}

export function fromStored<T>(text: string): T {
  return decode(JSON.parse(text)) as T;
}
