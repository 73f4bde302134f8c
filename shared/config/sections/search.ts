import { z } from 'zod';
import type { Config } from '../config.js';
import { httpUrl, type Report, secret, template, text, where } from '../fields.js';

export const searchSettings = {
  weaviate: z.strictObject({ url: httpUrl, grpc: text.optional() }).optional(),
  embeddings: z.strictObject({ url: httpUrl, model: text, apiKey: secret.optional() }).optional(),
};

export const searchTableSettings = {
  search: z
    .strictObject({
      collection: text.optional(),
      properties: z.array(text).optional(),
      embed: template.optional(),
      where: where.optional(),
    })
    .optional(),
};

export function checkSearch(config: Config, report: Report): void {
  for (const table of config.tables.values()) {
    if (table.search?.properties?.length === 0) {
      report(['tables', table.name, 'search', 'properties'], 'List at least one column, or leave the key out.');
    }
  }
}
