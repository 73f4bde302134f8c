import { z } from 'zod';
import type { Config, Table } from '../config.js';
import { count, duration, httpUrl, oneOrMany, type Report, secret, template, text, where } from '../fields.js';

const COLLECTION_LENGTH = 200;

const weaviate = z.strictObject({
  url: httpUrl.describe('The REST address of the server or of the Weaviate Cloud cluster.'),
  grpc: z
    .string()
    .regex(/^((https?|grpcs?):\/\/)?[^\s/]+\/?$/, 'Write host:port, such as localhost:50051.')
    .optional()
    .describe('The gRPC address, as host:port. Without it queries use GraphQL; Weaviate Cloud needs none.'),
  apiKey: secret.optional().describe('A Weaviate API key.'),
  headers: z
    .record(z.string().regex(/^[\w-]+$/, 'Use letters, digits and - in a header name.'), secret)
    .default({})
    .describe("Sent with every request, such as X-OpenAI-Api-Key for Weaviate's own vectorizer."),
  timeout: duration.prefault('60s').describe('The deadline of one request.'),
});

const embeddings = z.strictObject({
  url: httpUrl.optional().describe('The base address of an OpenAI-compatible API, or an Azure OpenAI resource.'),
  model: text.optional().describe('The model at that address. On Azure OpenAI, the name of the deployment.'),
  apiKey: secret.optional().describe("The API's key. Azure OpenAI uses the app's identity without one."),
  apiVersion: text.optional().describe("Azure OpenAI's api-version. Setting it marks any address as Azure OpenAI."),
  dimensions: count.optional().describe('Asks a model that can shorten its vectors for this many numbers.'),
  folder: text.optional().describe('In place of url: a folder with an ONNX model and its tokenizer.json.'),
  vectorizer: text.optional().describe('In place of url: a Weaviate module that embeds, such as text2vec-openai.'),
  options: z.record(text, z.json()).optional().describe("The vectorizer module's settings."),
  cache: z
    .string()
    .regex(
      /^(state|rediss?:\/\/.+|memcached:\/\/[^\s/]+\/?)$/,
      'Write state, redis://host:port or memcached://host:port.',
    )
    .default('state')
    .describe('Where vectors are kept by model and text: state, redis://host:port or memcached://host:port.'),
  batchSize: count.max(2048).default(128).describe('The most texts in one request.'),
  concurrency: count.default(4).describe('The most requests under way at once.'),
  maxTextBytes: count.default(8191).describe('Longer text is cut to this many UTF-8 bytes. No token is under a byte.'),
  timeout: duration.prefault('30s').describe('The deadline of one request.'),
});

const search = z.strictObject({
  collection: z
    .string()
    .max(COLLECTION_LENGTH)
    .regex(/^[A-Za-z]\w*$/, 'Start with a letter, and use only letters, digits and _.')
    .optional()
    .describe("The name to query in Weaviate. Default: the table's name with a capital."),
  properties: z
    .array(text)
    .min(1, 'List at least one column, or leave the key out.')
    .optional()
    .describe('The columns that are stored, searched and returned. Default: all.'),
  embed: template.optional().describe('The text behind the vector, such as "{name}. {description}".'),
  where: where.optional(),
  tenant: text.optional().describe("The column that names each row's tenant. A search then covers one tenant."),
  id: oneOrMany(text).default([]).describe("Unique columns that make the object's id, in place of the key."),
  computed: text.optional().describe('A JavaScript module that computes further properties from the row.'),
  public: z.boolean().default(false).describe('Lets anyone query the table through /api/search, without a key.'),
  tenantKeys: z.record(text, secret).default({}).describe('By tenant, a key that can search that tenant alone.'),
  alpha: z.number().min(0).max(1).default(0.5).describe('The weight of meaning against keywords: 0 is keywords only.'),
});

export type WeaviateSettings = z.output<typeof weaviate>;
export type EmbeddingSettings = z.output<typeof embeddings>;
export type SearchSettings = z.output<typeof search>;

export const searchSettings = {
  weaviate: weaviate.optional().describe('The Weaviate server. Without it the index is embedded, on the local disk.'),
  embeddings: embeddings.optional().describe('What turns text into vectors. Without it search is by keyword.'),
};

export const searchTableSettings = {
  search: search.optional().describe('Keep a search index of the table.'),
};

export function searchableTables(config: Config): Table[] {
  return [...config.tables.values()].filter((table) => table.search);
}

/** The name under which a table is queried. Weaviate capitalises the first letter. */
export function collectionOf(table: Table): string {
  const legal = (table.search?.collection ?? table.name).replace(/\W/g, '_').slice(0, COLLECTION_LENGTH);
  return /^[A-Za-z]/.test(legal) ? legal.charAt(0).toUpperCase() + legal.slice(1) : `T${legal}`;
}

function checkEmbeddings(config: Config, settings: EmbeddingSettings, report: Report): void {
  if ([settings.url, settings.folder, settings.vectorizer].filter(Boolean).length !== 1) {
    report(['embeddings'], 'Give exactly one of: url, folder, vectorizer.');
  }
  if (settings.url && !settings.model) report(['embeddings'], 'Add model, such as text-embedding-3-small.');
  if (settings.vectorizer && !config.weaviate) {
    report(['embeddings', 'vectorizer'], 'A vectorizer runs inside Weaviate. Add weaviate, or use url or folder.');
  }
}

function checkTable(table: Table, settings: SearchSettings, report: Report): void {
  const path = ['tables', table.name, 'search'];
  if (!settings.tenant && Object.keys(settings.tenantKeys).length > 0) {
    report([...path, 'tenantKeys'], 'Name the column that holds the tenant under tenant.');
  }
  const used = { properties: settings.properties ?? [], id: settings.id, tenant: [settings.tenant] };
  for (const [key, columns] of Object.entries(used)) {
    const excluded = table.exclude.find((column) => columns.includes(column));
    if (excluded) report([...path, key], `${excluded} is under exclude, so it reaches no sink. Take it out of one.`);
  }
}

export function checkSearch(config: Config, report: Report): void {
  if (config.embeddings) checkEmbeddings(config, config.embeddings, report);
  const owners = new Map<string, string>();
  for (const table of config.tables.values()) {
    if (!table.search) continue;
    checkTable(table, table.search, report);
    const collection = collectionOf(table).toLowerCase();
    const owner = owners.get(collection);
    if (owner) report(['tables', table.name, 'search'], `${owner} has the same collection. Give each table its own.`);
    owners.set(collection, table.name);
  }
}
