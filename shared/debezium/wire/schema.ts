import { isList, isRow, newRow, type Row, type Value } from '../../values/value.js';
import { malformed } from '../faults.js';

/** A Kafka Connect schema, whether it came as JSON or as Avro. */
export interface Schema {
  readonly type: string;
  /** The logical type, or the name of a struct. */
  readonly name?: string;
  readonly parameters?: Row;
  /** Never stands in for a null. It only helps to recognise the values that PostgreSQL's connector makes up. */
  readonly default?: Value;
  readonly fields?: ReadonlyMap<string, Schema>;
  /** An array's elements, or a map's values. */
  readonly items?: Schema;
  readonly keys?: Schema;
}

function readFields(fields: Value | undefined): Map<string, Schema> {
  if (!isList(fields)) throw malformed('A struct in the schema has no fields.');
  return new Map(
    fields.map((field) => {
      if (!isRow(field) || typeof field.field !== 'string') throw malformed('A field in the schema has no name.');
      return [field.field, readSchema(field)];
    }),
  );
}

/** Reads the `schema` member that Connect's JSON converter writes. */
export function readSchema(node: Value | undefined): Schema {
  if (!isRow(node) || typeof node.type !== 'string') throw malformed('A part of the schema has no type.');
  const { type } = node;
  return {
    type,
    name: typeof node.name === 'string' ? node.name : undefined,
    parameters: isRow(node.parameters) ? node.parameters : newRow(),
    default: node.default,
    fields: type === 'struct' ? readFields(node.fields) : undefined,
    items: type === 'array' || type === 'map' ? readSchema(node.items ?? node.values) : undefined,
    keys: type === 'map' ? readSchema(node.keys) : undefined,
  };
}
