import { FanoutError } from '../../../shared/errors.js';
import { Decimal, type Value } from '../../../shared/values/value.js';
import { type Filter, type IndexQuery, isText, type Operator, type Property } from '../indexes/search-index.js';
import type { Field, Layout } from '../objects/layout.js';
import { OWN } from '../objects/names.js';
import { equalsToken, toScalar } from '../objects/property-values.js';

const FILTER = /^(.+?)(!=|<=|>=|=|<|>)(.*)$/s;
const EXAMPLES = {
  int: 'a whole number',
  number: 'a number',
  boolean: 'true or false',
  date: 'a date, such as 2026-03-31',
};

export function badRequest(message: string): FanoutError {
  return new FanoutError('usage', message);
}

function fieldNamed(fields: Layout, column: string): Field {
  const field = fields.find((known) => known.column === column && known.property.type !== 'opaque');
  if (field) return field;
  const usable = fields.flatMap((known) => (known.property.type === 'opaque' ? [] : known.column));
  throw badRequest(`${column} cannot be filtered or sorted. Use one of: ${usable.join(', ')}.`);
}

/** The property that orders a field's values. */
function orderedProperty({ property, nearest }: Field): Property {
  return nearest ? { ...property, name: nearest, type: 'number' } : property;
}

function parseValue(text: string, { type }: Property): Value {
  if (type === 'boolean') return text === 'true' || text === 'false' ? text === 'true' : null;
  if (type === 'date') return /[+-]\d\d:\d\d$/.test(text) ? new Date(text).toJSON() : text;
  if (!/^-?\d+(\.\d+)?$/.test(text)) return null;
  return type === 'int' ? new Decimal(text) : Number(text);
}

/** Reads `column=value`, or the same with `!=`, `<`, `<=`, `>` or `>=`. The value is only ever data. */
export function parseFilter(fields: Layout, written: string): Filter {
  const [, column, sign, text = ''] = FILTER.exec(written) ?? [];
  if (!column) throw badRequest('Write a filter as a column, one of = != < <= > >=, and a value, such as price<50.');
  const [field, operator] = [fieldNamed(fields, column.trim()), sign as Operator];
  const isEquality = operator === '=' || operator === '!=';
  if (isEquality && isText(field.property.type))
    return { property: OWN.equals, operator, value: equalsToken(field, text) };
  const property = orderedProperty(field);
  if (isText(property.type) || (property.type === 'boolean' && !isEquality))
    throw badRequest(`Compare ${column} with = or !=.`);
  const value = toScalar(property.type, parseValue(text.trim(), property));
  if (value !== undefined) return { property, operator, value };
  throw badRequest(`Compare ${column} with ${EXAMPLES[property.type as keyof typeof EXAMPLES]}.`);
}

/** Reads `column`, or `-column` for the highest first. */
export function parseSort(fields: Layout, written: string): IndexQuery['sort'] {
  const descending = written.startsWith('-');
  const field = fieldNamed(fields, written.slice(Number(descending)));
  if (field.property.list) throw badRequest(`${field.column} is a list, which has no order.`);
  return { property: orderedProperty(field).name, descending };
}
