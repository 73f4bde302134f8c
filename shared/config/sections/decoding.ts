import { z } from 'zod';
import { ENCODINGS } from '../../debezium/options.js';
import { parseColumnType } from '../../values/column-type.js';
import { httpUrl, oneOrMany, secret, text } from '../fields.js';

const schemaRegistry = z.strictObject({
  url: httpUrl
    .refine((url) => !/^[^/]*\/\/[^/]*@/.test(url), 'Give the credentials as username and password, not in the URL.')
    .describe("The root of Confluent's API, or of Apicurio's own: one that ends in /apis/registry/v2 or v3."),
  idKind: z
    .enum(['globalId', 'contentId'])
    .optional()
    .describe("What Apicurio's ids in a message's first bytes are. By default globalId for v2, and contentId for v3."),
  idBytes: z.literal([4, 8]).optional().describe("The width of those ids. By default 8 for Apicurio's v2, else 4."),
  username: text.optional().describe('For basic authentication. On Confluent Cloud, the API key.'),
  password: secret.optional().describe('For basic authentication. On Confluent Cloud, the API secret.'),
  token: secret.optional().describe('A bearer token, in place of username and password.'),
});

const TYPE_ADVICE =
  'Use an Iceberg type: boolean, int, long, float, double, decimal(p,s), string, json, uuid, binary, date, time, timestamp, timestamptz, list<…> or map<string,…>.';
const COMMA_ADVICE = 'Put quotes around a type that has a comma, such as "decimal(10,2)".';

// Between braces, YAML ends an unquoted value at its comma.
const columnType = text.refine(parseColumnType, {
  error: ({ input }) => (/\(\d+$|<string$/.test(String(input)) ? COMMA_ADVICE : TYPE_ADVICE),
});

export const decodingSourceSettings = {
  schemaRegistry: schemaRegistry.optional().describe('The Confluent or Apicurio registry of topics in Avro.'),
};

export const decodingTableSettings = {
  sourceTable: text
    .optional()
    .describe('Where the topic holds several tables, the one to read, such as orders or public.orders.'),
  key: oneOrMany(text).optional().describe('The key columns. By default the record key says them.'),
  columns: z
    .record(z.string(), columnType)
    .optional()
    .describe("Column types, for topics without schemas, or in place of a schema's."),
  encodings: z
    .record(z.string(), z.enum(ENCODINGS))
    .optional()
    .describe('How a declared column is written, where its values do not show it: the unit of a time, for one.'),
  unavailableValue: text.optional().describe("The connector's unavailable.value.placeholder, if that is set."),
  addedFieldPrefix: text.optional().describe("The flattening transform's add.fields.prefix, if that is not __."),
};
