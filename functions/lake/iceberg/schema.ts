import { formatColumnType } from '../../../shared/values/column-type.js';
import { type Field, idsTakenBy, nestedFields, storedType } from '../parquet/field.js';
import { currentSchema, type Schema, type SchemaField, type TableMetadata } from './metadata.js';

function typeOf(field: Field): unknown {
  const type = storedType(field.type);
  const members = nestedFields(field).map(schemaField);
  const [first, second] = members;
  if (!first) return type.kind === 'decimal' ? formatColumnType(type).replace(',', ', ') : type.kind;
  if (type.kind === 'struct') return { type: 'struct', fields: members };
  if (!second) return { type: 'list', 'element-id': first.id, element: first.type, 'element-required': false };
  const value = { 'value-id': second.id, value: second.type, 'value-required': false };
  return { type: 'map', 'key-id': first.id, key: first.type, ...value };
}

function schemaField(field: Field): SchemaField {
  return { id: field.id, name: field.name, required: false, type: typeOf(field) };
}

export function schemaOf(fields: readonly Field[], id: number): Schema {
  return { type: 'struct', 'schema-id': id, fields: fields.map(schemaField) };
}

export function lastIdOf(fields: readonly Field[]): number {
  return Math.max(...fields.map(({ id, type }) => id + idsTakenBy(type) - 1));
}

// A nested type never changes under the same id, so its text need not be compared.
function outline({ fields }: Schema): string {
  return JSON.stringify(fields.map(({ id, name, type }) => [id, name, typeof type === 'string' && type]));
}

/** The schema to add so that the table has these fields. Undefined when it has them already. */
export function nextSchema(metadata: TableMetadata, fields: readonly Field[]): Schema | undefined {
  const schema = schemaOf(fields, Math.max(...metadata.schemas.map((known) => known['schema-id'])) + 1);
  return outline(schema) === outline(currentSchema(metadata)) ? undefined : schema;
}
