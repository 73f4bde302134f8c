import type { Table } from '../../shared/config/config.js';
import { collectionOf, type SearchSettings } from '../../shared/config/sections/search.js';
import type { Context } from '../../shared/context.js';
import { digestOf } from '../../shared/digest.js';
import { FanoutError } from '../../shared/errors.js';
import type { StateStore } from '../../shared/stores/state-store.js';
import { Catalog, type Generation, type Generations, noteOf, recipeOf } from './catalog.js';
import { openIndex } from './indexes/open-index.js';
import type { Collection, SearchIndex } from './indexes/search-index.js';
import { Blueprint } from './objects/blueprint.js';
import { extendLayout, layoutOf, propertiesOf, type TableShape } from './objects/layout.js';
import { OWN } from './objects/names.js';
import { recipeChanges } from './objects/recipe.js';

/** One table's side of the index: what the sink, queries, verify and reindex all start from. */
export class TableIndex {
  readonly alias: string;
  /** Names this table's state. Another index or collection starts with none, so a replay fills it. */
  readonly stateName: string;
  readonly catalog: Catalog;
  private aliasChecked = false;

  private constructor(
    readonly context: Context,
    readonly table: Table,
    readonly settings: SearchSettings,
    readonly blueprint: Blueprint,
    readonly index: SearchIndex,
    readonly state: StateStore,
  ) {
    this.alias = collectionOf(table);
    const place = digestOf(`${context.config.weaviate ? 'weaviate' : 'embedded'}/${this.alias}`).slice(0, 8);
    this.stateName = `search/${table.name}/${place}`;
    this.catalog = new Catalog(state, this.stateName, () => this.discover());
  }

  static async open(context: Context, table: Table): Promise<TableIndex> {
    const settings = table.search;
    if (!settings) {
      throw new FanoutError('usage', `The table ${table.name} has no search index.`, { remedy: 'Add search: to it.' });
    }
    return context.resource(`search/table/${table.name}`, async () => {
      const blueprint = await Blueprint.of(context.config, table, settings);
      return new TableIndex(context, table, settings, blueprint, await openIndex(context), await context.state());
    });
  }

  /** Refuses a collection that was built with other settings than the config's. */
  assertWritable({ recipe }: Generation): void {
    const changes = recipeChanges(recipe, this.blueprint.recipe);
    if (changes.length === 0) return;
    const { name } = this.table;
    throw new FanoutError(
      'misconfigured',
      `The search index of ${name} was built with another ${changes.join(' and ')}.`,
      {
        remedy: `Run \`fanout reindex ${name}\` with the new config, or use the one that built the index. Nothing is lost.`,
      },
    );
  }

  /**
   * Makes a collection ready for rows of this shape. The collection is looked up before every write, since Weaviate
   * would otherwise replace a dropped one with a schema that it guesses.
   */
  async prepare(generation: Generation, shape: TableShape): Promise<Generation> {
    const existing = await this.index.describe(generation.collection);
    const prepared = await this.extend(generation, this.blueprint.stored(shape), existing);
    const wanted = this.collectionFor(prepared);
    const known = new Set(existing?.properties.map(({ name }) => name));
    if (wanted.properties.some(({ name }) => !known.has(name))) await this.index.ensure(wanted);
    if (!existing) this.aliasChecked = false;
    if (!existing && generation.layout.length > 0) {
      const remedy = `Run \`fanout verify ${this.table.name} --repair\` to bring back the earlier rows.`;
      this.context.log.warn(`The collection ${wanted.name} was missing, and has been created.`, { remedy });
    }
    return prepared;
  }

  /** The columns that row memory keeps: the config's, and those of these collections. Undefined when it keeps all. */
  columnsToRemember(...generations: readonly (Generation | undefined)[]): string[] | undefined {
    const lists = [this.blueprint, ...generations].flatMap((user) => (user ? [user.columns] : []));
    return lists.every((list) => list !== undefined) ? lists.flat() : undefined;
  }

  /** Gives the live collection its alias, unless something has that name already. */
  async ensureAlias({ collection }: Generation): Promise<void> {
    if (!this.aliasChecked && !(await this.index.describe(this.alias)))
      await this.index.pointAlias(this.alias, collection);
    this.aliasChecked = true;
  }

  private async extend(generation: Generation, shape: TableShape, existing?: Collection): Promise<Generation> {
    if (existing && extendLayout(generation.layout, shape) === generation.layout) return generation;
    const grow = (known: Generation): Generation =>
      known.collection === generation.collection
        ? { ...known, layout: extendLayout(known.layout, shape, existing?.properties) }
        : known;
    const { live, next } = await this.catalog.update(
      (current): Generations => ({ ...current, live: grow(current.live), next: current.next && grow(current.next) }),
    );
    const extended = [live, next].find((known) => known?.collection === generation.collection);
    if (extended) return extended;
    throw new FanoutError('conflict', `A reindex replaced the collection ${generation.collection}.`);
  }

  private collectionFor({ collection, recipe, layout }: Generation): Collection {
    const { vectorizer: module, options = {} } = this.context.config.embeddings ?? {};
    return {
      name: collection,
      note: noteOf(recipe),
      multiTenant: recipe.tenant !== null,
      properties: propertiesOf(layout),
      vectorizer: module && recipe.model ? { module, options, property: OWN.embedded.name } : undefined,
    };
  }

  private async discover(): Promise<Generation> {
    const first = `${this.alias}_v1`;
    const existing = (await this.index.describe(this.alias)) ?? (await this.index.describe(first));
    const recipe = (existing && recipeOf(existing)) ?? this.blueprint.recipe;
    return {
      collection: existing?.name ?? first,
      recipe,
      layout: layoutOf(existing?.properties ?? []),
      columns: this.blueprint.columns,
    };
  }
}
