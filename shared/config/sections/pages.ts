import { z } from 'zod';
import type { Config } from '../config.js';
import { httpUrl, named, type Report, secret, template, where } from '../fields.js';

export const pagesSettings = {
  sites: named(z.strictObject({ url: httpUrl, secret })),
};

export const pagesTableSettings = {
  pages: z
    .strictObject({
      site: template.optional(),
      where: where.optional(),
      paths: z.array(template).default([]),
      tags: z.array(template).default([]),
    })
    .optional(),
};

export function checkPages(config: Config, report: Report): void {
  for (const { name, pages } of config.tables.values()) {
    if (pages && pages.paths.length + pages.tags.length === 0) {
      report(['tables', name, 'pages'], 'Nothing would be revalidated. Add paths or tags.');
    }
  }
}
