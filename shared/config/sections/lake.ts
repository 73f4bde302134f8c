import { z } from 'zod';
import type { Config } from '../config.js';
import { count, duration, httpUrl, type Report, secret, text } from '../fields.js';

const catalog = z
  .strictObject({
    url: httpUrl.describe('The address of the catalog, without /v1.'),
    namespace: text.default('fanout').describe('Where the tables go; dots separate levels. It is created if absent.'),
    warehouse: text.optional().describe('For a server that holds several.'),
    token: secret.optional().describe('A bearer token.'),
    oauth: z
      .strictObject({
        clientId: text.describe('The id of the client.'),
        clientSecret: secret.describe('Its secret.'),
        tokenUrl: httpUrl.optional().describe("Default: the catalog's own /v1/oauth/tokens."),
        scope: text.default('catalog').describe('The scope to ask for.'),
      })
      .optional()
      .describe('OAuth2 client credentials, in place of token.'),
  })
  .refine(({ token, oauth }) => !(token && oauth), 'Give token or oauth, not both.');

export const lakeSettings = {
  lake: z
    .strictObject({
      catalog: catalog.optional().describe('An Iceberg REST catalog. By default metadata files beside each table.'),
      mergeEvery: duration.prefault('1m').describe('How often the changelog is merged into the mirror.'),
      mirrorFileRows: count
        .max(1_000_000)
        .default(100_000)
        .describe('The most rows in a file of the mirror. A merge rewrites each file that it touches.'),
      keepSnapshots: count.default(100).describe('How many snapshots of each table are kept for time travel.'),
      keepSnapshotsFor: duration.prefault('1d').describe('Upkeep expires snapshots older than this.'),
      keepUnusedFilesFor: duration
        .prefault('1h')
        .refine((ms) => ms >= 3_600_000, 'Use 1h or more: a commit or query in progress needs its files.')
        .describe('How long a replaced or orphaned file stays. Make it longer than your longest query.'),
      rememberDeletesFor: duration
        .prefault('7d')
        .describe('How long a deleted key is remembered, so that an older change arriving late cannot bring it back.'),
    })
    .prefault({})
    .describe('Settings for all tables of the lake.'),
};

export const lakeTableSettings = {
  lake: z
    .strictObject({ mirror: z.boolean().default(true).describe('False keeps the changelog alone.') })
    .optional()
    .describe('Keep an Iceberg changelog and mirror of the table.'),
};

export function checkLake(config: Config, report: Report): void {
  for (const table of config.tables.values()) {
    const changelog = `${table.name}_changes`;
    if (table.lake && config.tables.get(changelog)?.lake) {
      report(['tables', changelog], `This is the name of the changelog of ${table.name}. Give the table another name.`);
    }
  }
}
