import { z } from 'zod';
import type { Config } from '../config.js';
import { duration, named, type Report, secretUrl, text } from '../fields.js';

export const buildsSettings = {
  builds: named(z.strictObject({ url: secretUrl, quiet: duration.prefault('10s'), maxWait: duration.prefault('2m') })),
};

export const buildsTableSettings = {
  builds: z.array(text).optional(),
};

export function checkBuilds(config: Config, report: Report): void {
  for (const table of config.tables.values()) {
    for (const [index, hook] of (table.builds ?? []).entries()) {
      if (!config.builds.has(hook)) report(['tables', table.name, 'builds', index], `Add ${hook} under builds.`);
    }
  }
}
