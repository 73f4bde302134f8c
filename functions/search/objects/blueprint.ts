import type { Config, Table } from '../../../shared/config/config.js';
import type { SearchSettings } from '../../../shared/config/sections/search.js';
import { digestOf } from '../../../shared/digest.js';
import { FanoutError } from '../../../shared/errors.js';
import { keyText } from '../../../shared/keys.js';
import { columnsOfPath, placeholdersOf, renderTemplate } from '../../../shared/template.js';
import { newRow, type Row } from '../../../shared/values/value.js';
import type { RowFilter } from '../../../shared/where.js';
import { modelOf } from '../embeddings/model.js';
import { cutToBytes } from '../embeddings/text.js';
import type { IndexObject } from '../indexes/search-index.js';
import type { Layout, TableShape } from './layout.js';
import { type Computation, loadComputed } from './load-computed.js';
import { OWN } from './names.js';
import { encodeRow } from './property-values.js';
import { addressOf, type Recipe } from './recipe.js';

/** An object that may still lack its vector. */
export interface Draft extends IndexObject {
  /** What we embed. Absent when there is nothing to embed, or the server does it. */
  readonly text?: string;
}

/** How the config turns one table's rows into objects. It does no I/O. */
export class Blueprint {
  /** Each `column` or `column.field` that the settings name. */
  readonly named: readonly string[];
  /** The columns that it reads. Undefined when it reads all. */
  readonly columns: readonly string[] | undefined;

  private constructor(
    private readonly config: Config,
    private readonly table: string,
    private readonly settings: SearchSettings,
    readonly recipe: Recipe,
    private readonly filter: RowFilter | undefined,
    private readonly computation: Computation | undefined,
  ) {
    const { properties, id, tenant, embed = '' } = settings;
    const paths = [...id, ...(tenant ? [tenant] : []), ...placeholdersOf(embed)];
    const read = [...(filter?.columns ?? []), ...(computation?.reads ?? [])];
    this.named = [...(properties ?? []).filter((column) => !this.computes(column)), ...paths, ...read];
    this.columns = properties && [...properties, ...paths.flatMap(columnsOfPath), ...read];
  }

  static async of(config: Config, table: Table, settings: SearchSettings): Promise<Blueprint> {
    const { embed, where, computed, tenant = null, id } = settings;
    const model = embed && config.embeddings ? await modelOf(config, config.embeddings) : null;
    const recipe = { model, template: model && (embed ?? null), tenant, id: id.toSorted() };
    const filter = where ? (await import('../../../shared/where.js')).compileWhere(where) : undefined;
    const computation = computed ? await loadComputed(config, computed) : undefined;
    return new Blueprint(config, table.name, settings, recipe, filter, computation);
  }

  /** The part of a table that becomes properties, with the computed ones. */
  stored(shape: TableShape): TableShape {
    const computed = this.computation?.gives ?? [];
    const listed = shape.columns.filter(({ name }) => this.lists(name) && !this.computes(name));
    return { ...shape, columns: [...listed, ...computed] };
  }

  /** The fields that the config lists today, in its order. A collection may have more. */
  listed(layout: Layout): Layout {
    const { properties = [] } = this.settings;
    const place = (column: string): number =>
      properties.includes(column) ? properties.indexOf(column) : properties.length;
    return layout.filter(({ column }) => this.lists(column)).toSorted((a, b) => place(a.column) - place(b.column));
  }

  belongs(row: Row | null): row is Row {
    return row !== null && (this.filter?.matches(row) ?? true);
  }

  /** Null for a row that does not belong in the index, and an error for one that cannot be in it. */
  draft(fields: Layout, key: Row, row: Row | null): Draft | FanoutError | null {
    if (!this.belongs(row)) return null;
    const address = addressOf(this.table, this.recipe, key, row);
    if ('lacks' in address) {
      return new FanoutError(
        'invalid-value',
        `${address.lacks} is null, and the object's id or tenant comes from it.`,
        {
          remedy: 'Give the row a value, or leave such rows out with `where`.',
        },
      );
    }
    try {
      const properties = encodeRow(fields, this.computation ? newRow(row, this.computation.run(row)) : row);
      properties[OWN.key.name] = keyText(key);
      const text = this.textOf(row);
      if (text === undefined) return { ...address, properties };
      const byServer = this.config.embeddings?.vectorizer !== undefined;
      properties[OWN.embedded.name] = byServer ? text : digestOf(text);
      return byServer ? { ...address, properties } : { ...address, properties, text };
    } catch (error) {
      if (error instanceof FanoutError) return error;
      throw error;
    }
  }

  /** Undefined when every value in the template is null or blank: its punctuation alone means nothing. */
  private textOf(row: Row): string | undefined {
    if (this.recipe.template === null || !this.config.embeddings) return undefined;
    let hasValue = false;
    const text = renderTemplate(this.recipe.template, row, (value = '') => {
      hasValue ||= value.trim() !== '';
      return value;
    });
    return hasValue && text ? cutToBytes(text.trim(), this.config.embeddings.maxTextBytes) : undefined;
  }

  private computes(column: string): boolean {
    return this.computation?.gives.some(({ name }) => name === column) ?? false;
  }

  private lists(column: string): boolean {
    return (this.settings.properties?.includes(column) ?? true) || this.computes(column);
  }
}
