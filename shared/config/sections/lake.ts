import { z } from 'zod';
import type { Config } from '../config.js';
import type { Report } from '../fields.js';

export const lakeSettings = {};

export const lakeTableSettings = {
  lake: z.strictObject({}).optional().describe('Keep an Iceberg changelog and mirror of the table.'),
};

export function checkLake(config: Config, report: Report): void {
  for (const table of config.tables.values()) {
    const changelog = `${table.name}_changes`;
    if (table.lake && config.tables.get(changelog)?.lake) {
      report(['tables', changelog], `This is the name of the changelog of ${table.name}. Give the table another name.`);
    }
  }
}
