/// <reference lib="es2024.string" />
import { digestOf } from '../../../shared/digest.js';
import { parseJsonValue } from '../../../shared/values/json.js';
import { valueToJson, valueToText } from '../../../shared/values/text.js';
import { Decimal, isList, mapRow, newRow, type Row, type Value } from '../../../shared/values/value.js';
import { canonicalDate, isText, type Properties, type PropertyType, type Scalar } from '../indexes/search-index.js';
import type { Field, Layout } from './layout.js';
import { OWN } from './names.js';

const LONGEST_PLAIN_TOKEN = 64;
const INSTANT = /^(\d{4}-\d\d-\d\d)(?:T((?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,9})?)Z?)?$/;

function withoutTrailingZeros(digits: string): string {
  return /^-?\d+\.\d+$/.test(digits) ? digits.replace(/\.?0+$/, '') : digits;
}

/** Undefined when a double would lose a digit. */
function exactNumber(value: Value): number | undefined {
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : undefined;
  if (!(value instanceof Decimal)) return undefined;
  const digits = withoutTrailingZeros(value.text);
  const number = Number(digits);
  const survives = String(number) === digits || digits.replace(/^[-0.]+|\./g, '').length <= 15;
  return survives && Math.abs(number) <= Number.MAX_SAFE_INTEGER && (number !== 0 || !/[1-9]/.test(digits))
    ? number + 0
    : undefined;
}

function instantOf(value: Value): string | undefined {
  const [, day, time = '00:00:00'] = (typeof value === 'string' && INSTANT.exec(value)) || [];
  const isRealDay = day && day > '0001-01-01' && new Date(day).toJSON()?.startsWith(day);
  return isRealDay ? canonicalDate(`${day}T${time}Z`) : undefined;
}

/** The value as a property of that type, or undefined when the type cannot hold it exactly. */
export function toScalar(type: PropertyType, value: Value): Scalar | undefined {
  if (value === null) return undefined;
  // Weaviate replaces half a surrogate pair too, and the object would otherwise never equal its draft.
  if (isText(type)) return valueToText(value).toWellFormed();
  if (type === 'boolean') return typeof value === 'boolean' ? value : undefined;
  if (type === 'date') return instantOf(value);
  const number = exactNumber(value);
  return type === 'int' && !Number.isSafeInteger(number) ? undefined : number;
}

function toProperty({ property }: Field, value: Value): Scalar | Scalar[] | undefined {
  if (!property.list) return toScalar(property.type, value);
  if (!isList(value) || value.length === 0) return undefined;
  const items = value.map((item) => toScalar(property.type, item));
  return items.every((item) => item !== undefined) ? items : undefined;
}

/** The item of `_equals` that stands for this text. Weaviate trims a token, so the text is quoted. */
export function equalsToken({ property, nearest }: Field, text: string): string {
  const value = nearest ? withoutTrailingZeros(text) : text;
  return `${property.name}=${value.length > LONGEST_PLAIN_TOKEN ? digestOf(value) : JSON.stringify(value)}`;
}

/** A null or unknown column has no property. */
export function encodeRow(layout: Layout, row: Row): Record<string, Scalar | Scalar[]> {
  const properties: Record<string, Scalar | Scalar[]> = {};
  const exact = newRow();
  const tokens: string[] = [];
  for (const field of layout) {
    const value = row[field.column] ?? null;
    if (value === null) continue;
    const stored = toProperty(field, value);
    if (stored === undefined) {
      exact[field.column] = value;
      continue;
    }
    properties[field.property.name] = stored;
    if (field.property.type !== 'words' && field.property.type !== 'token') continue;
    const texts = Array.isArray(stored) ? stored : [stored];
    for (const text of texts) tokens.push(equalsToken(field, String(text)));
    if (field.nearest && texts.every((text) => Number.isFinite(Number(text)))) {
      properties[field.nearest] = Array.isArray(stored) ? stored.map(Number) : Number(stored);
    }
  }
  if (tokens.length > 0) properties[OWN.equals.name] = tokens;
  if (Object.keys(exact).length > 0) properties[OWN.exact.name] = valueToJson(exact);
  return properties;
}

function fromScalar({ source, property }: Field, scalar: Scalar): Value {
  if (source.kind === 'decimal' && typeof scalar === 'number') {
    const scaled = scalar.toFixed(source.scale ?? 0);
    return Number(scaled) === scalar ? scaled : String(scalar);
  }
  if (property.type !== 'date') return scalar;
  if (source.kind === 'date') return String(scalar).replace('T00:00:00.000000Z', '');
  return source.kind === 'timestamp' ? String(scalar).slice(0, -1) : scalar;
}

/** Decimals and 64-bit integers become text, which no JSON reader rounds. */
export function toPlain(value: Value): Value {
  if (isList(value)) return value.map(toPlain);
  if (typeof value === 'bigint' || value instanceof Decimal || value instanceof Uint8Array) return valueToText(value);
  return typeof value === 'object' && value !== null ? mapRow(value, toPlain) : value;
}

/** The columns again, under their own names, as values that JSON holds exactly. */
export function decodeRow(layout: Layout, properties: Properties): Row {
  const stored = newRow(properties);
  const exact = parseJsonValue(String(stored[OWN.exact.name] ?? '{}')) as Row;
  const row = newRow();
  for (const field of layout) {
    const value = stored[field.property.name] as Scalar | Scalar[] | undefined;
    if (value === undefined) row[field.column] = toPlain(exact[field.column] ?? null);
    else
      row[field.column] = Array.isArray(value)
        ? value.map((item) => fromScalar(field, item))
        : fromScalar(field, value);
  }
  return row;
}
