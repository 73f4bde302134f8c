import type { Config } from '../../../shared/config/config.js';
import type { PagesSettings } from '../../../shared/config/sections/pages.js';
import { columnsOfPath, placeholdersOf, renderTemplate } from '../../../shared/template.js';
import { sameValue } from '../../../shared/values/compare.js';
import type { Row } from '../../../shared/values/value.js';
import { compileWhere, type RowFilter } from '../../../shared/where.js';
import { type Item, itemsOf } from '../item.js';
import { renderPath, withoutCatchAll } from './paths.js';

// Next.js never attaches a longer tag, so no page depends on one.
const LONGEST_TAG = 256;

/** The templates that choose a table's sites. */
export function siteTemplatesOf(config: Config, settings: PagesSettings): readonly string[] {
  return settings.site?.length ? settings.site : [...config.sites.keys()];
}

/** One table's `pages` settings, compiled: which sites show a row, and on which pages. */
export class Rules {
  /** Each `column` or `column.field` that the settings name. */
  readonly named: readonly string[];
  /** The columns whose values are needed. Of the others it only matters whether they changed. */
  readonly read: ReadonlySet<string>;
  /** The columns to remember. Undefined for all. */
  readonly kept: readonly string[] | undefined;
  private readonly shown: readonly string[] | undefined;
  private readonly filter: RowFilter;
  private readonly sites: readonly string[];

  constructor(
    config: Config,
    readonly settings: PagesSettings,
  ) {
    this.sites = siteTemplatesOf(config, settings);
    this.filter = compileWhere(settings.where);
    const templates = [...this.sites, ...settings.paths.map(withoutCatchAll), ...settings.tags];
    const [placeholders, watched] = [templates.flatMap(placeholdersOf), settings.watch ?? []];
    this.named = [...placeholders, ...watched, ...this.filter.columns];
    this.read = new Set([...placeholders.flatMap(columnsOfPath), ...this.filter.columns]);
    this.shown = settings.watch && [...placeholders, ...watched].flatMap(columnsOfPath);
    this.kept = this.shown && [...this.shown, ...this.filter.columns];
  }

  isVisible(row: Row | null): row is Row {
    return row !== null && this.filter.matches(row);
  }

  /** Whether the pages of two visible rows show the same. */
  lookAlike(a: Row, b: Row): boolean {
    return this.shown ? this.shown.every((column) => sameValue(a[column], b[column])) : sameValue(a, b);
  }

  /** A template with a null or empty value names no site. */
  sitesOf(row: Row): string[] {
    return this.sites.flatMap((template) => renderTemplate(template, row) || []);
  }

  /** Whether a key alone tells all the sites of its row. */
  isRoutedBy(key: Row): boolean {
    return this.sitesOf(key).length === this.sites.length;
  }

  itemsOf(row: Row): Item[] {
    const tags = this.settings.tags.flatMap((template) => renderTemplate(template, row) || []);
    return itemsOf({
      paths: this.settings.paths.flatMap((template) => renderPath(template, row) ?? []),
      tags: tags.filter((tag) => tag.length <= LONGEST_TAG),
    });
  }
}
