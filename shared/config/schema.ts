import { z } from 'zod';
import { named, oneOrMany, secret, text } from './fields.js';
import { buildsSettings, buildsTableSettings } from './sections/builds.js';
import { connectorSettings, connectorSourceSettings, connectorTableSettings } from './sections/connectors.js';
import { decodingSourceSettings, decodingTableSettings } from './sections/decoding.js';
import { deploySettings } from './sections/deploy.js';
import { lakeSettings, lakeTableSettings } from './sections/lake.js';
import { operationsSettings } from './sections/operations.js';
import { pagesSettings, pagesTableSettings } from './sections/pages.js';
import { sanitySourceSettings } from './sections/sanity.js';
import { searchSettings, searchTableSettings } from './sections/search.js';
import { storageSettings } from './sections/storage.js';
import { transportSettings } from './sections/transports.js';

export const sourceSchema = z.strictObject({
  ...transportSettings,
  ...sanitySourceSettings,
  ...decodingSourceSettings,
  ...connectorSourceSettings,
});

export const tableSchema = z.strictObject({
  source: text.optional().describe('A name under sources. Not needed with --from, or when there is only one.'),
  topic: text.optional().describe("The topic, event hub or stream that holds the table's changes."),
  ...decodingTableSettings,
  exclude: oneOrMany(text).default([]).describe('Columns that reach no sink.'),
  hash: oneOrMany(text).default([]).describe('Columns that reach the sinks only as a SHA-256 hash.'),
  ...lakeTableSettings,
  ...searchTableSettings,
  ...pagesTableSettings,
  ...buildsTableSettings,
  ...connectorTableSettings,
});

export const configSchema = z.strictObject({
  ...storageSettings,
  consumerGroupPrefix: z
    .string()
    .regex(/^[A-Za-z0-9][\w-]{0,19}$/, 'Use up to 20 letters, digits, _ and -.')
    .default('fanout')
    .describe('Starts every consumer group name. Deployments that read the same topic each need their own.'),
  hashKey: secret.optional().describe('Makes hashed columns an HMAC, so that values cannot be found by guessing.'),
  sources: named(sourceSchema),
  tables: named(tableSchema),
  ...lakeSettings,
  ...searchSettings,
  ...pagesSettings,
  ...buildsSettings,
  ...operationsSettings,
  ...connectorSettings,
  ...deploySettings,
});
