import type { Config, Table } from './config.js';
import { suggest } from './explain.js';
import type { Report } from './fields.js';
import { checkBuilds } from './sections/builds.js';
import { checkConnectors } from './sections/connectors.js';
import { checkLake } from './sections/lake.js';
import { checkPages } from './sections/pages.js';
import { checkSearch } from './sections/search.js';

const SOURCE_KINDS = ['kafka', 'eventHubs', 'redis', 'sanity'] as const;

function checkTable(config: Config, table: Table, report: Report): void {
  const path = ['tables', table.name];
  if (table.source !== undefined && !config.sources.has(table.source) && config.sources.size > 0) {
    report([...path, 'source'], `There is no such source. ${suggest(table.source, [...config.sources.keys()])}`);
  }
  if (!table.lake && !table.search && !table.pages && !table.builds?.length) {
    report(path, 'The table goes nowhere. Add lake: {}, search, pages or builds.');
  }
  if (table.exclude.some((column) => table.key?.includes(column))) {
    report([...path, 'exclude'], 'A key column cannot be excluded. List it under hash instead.');
  }
}

/** Finds each `where` below a table, whichever sink it belongs to. */
function* filtersIn(value: unknown, path: readonly string[]): Iterable<[path: string[], filter: string]> {
  if (typeof value !== 'object' || value === null) return;
  for (const [key, member] of Object.entries(value)) {
    if (key === 'where' && typeof member === 'string') yield [[...path, key], member];
    else if (key !== 'columns') yield* filtersIn(member, [...path, key]);
  }
}

/** The checks that span several keys. */
export async function checkConfig(config: Config, report: Report): Promise<void> {
  for (const [name, source] of config.sources) {
    if (SOURCE_KINDS.filter((kind) => source[kind]).length !== 1) {
      report(['sources', name], `Give a source exactly one of: ${SOURCE_KINDS.join(', ')}.`);
    }
  }
  for (const table of config.tables.values()) {
    checkTable(config, table, report);
    for (const [path, filter] of filtersIn(table, ['tables', table.name])) {
      const problem = (await import('../where.js')).whereProblem(filter);
      if (problem) report(path, problem);
    }
  }
  for (const check of [checkLake, checkSearch, checkPages, checkBuilds, checkConnectors]) check(config, report);
}
