import { valueToJson } from '../../values/text.js';
import { isRow, type Row, type Value } from '../../values/value.js';
import { readAvroJson } from '../avro/avro-json.js';
import { AvroSchemas } from '../avro/avro-type.js';
import type { RegisteredSchema } from '../avro/registry.js';
import { BoundedMap } from '../bounded-map.js';
import { hasOnly, parseJson } from './json.js';
import type { Message } from './message.js';
import { readSchema } from './schema.js';
import { utf8Of } from './text.js';

const SCHEMAS_KEPT = 64;

function readEitherSchema(node: Row): RegisteredSchema {
  if (node.type !== 'record') return { schema: readSchema(node) };
  const avro = new AvroSchemas().read(node);
  return { avro, schema: avro.schema };
}

/** A row can have just these columns too, so the values decide. */
export function mayBeWrapper(json: Row): boolean {
  return hasOnly(json, 'schema', 'payload') || hasOnly(json, 'payload');
}

/** Takes JSON out of its `{schema, payload}` wrapper. Equal schemas become one object, so work on them is cached. */
export class JsonMessages {
  private readonly schemas = new BoundedMap<string, RegisteredSchema>(SCHEMAS_KEPT);

  read(bytes: Buffer, subject: string): Message {
    const text = utf8Of(bytes, subject);
    return this.unwrap(parseJson(text.startsWith('\uFEFF') ? text.slice(1) : text, subject));
  }

  /** An Avro schema in the wrapper says that the payload is in Avro's JSON encoding. */
  unwrap(json: Value): Message {
    if (isRow(json) && mayBeWrapper(json)) {
      const { schema: node, payload = null } = json;
      if (isRow(node) && typeof node.type === 'string') {
        const { avro, schema } = this.schemas.obtain(valueToJson(node), () => readEitherSchema(node));
        return { format: avro ? 'avro' : 'json', schema, payload: readAvroJson(avro, payload) };
      }
      // People cut the schema out of a file, or empty it. No flattened row is like that: its JSON columns are text.
      const isBare = isRow(payload)
        ? node === undefined || node === null || isRow(node)
        : node === null && payload === null;
      if (isBare) return { format: 'json', schema: undefined, payload };
    }
    return { format: 'json', schema: undefined, payload: json };
  }
}
