import { assertKnownFormat } from '../../shared/errors.js';
import { StateDocuments } from '../../shared/stores/state-document.js';
import type { StateStore } from '../../shared/stores/state-store.js';
import type { Collection } from './indexes/search-index.js';
import type { Layout } from './objects/layout.js';
import type { Recipe } from './objects/recipe.js';

const FORMAT = 1;
const NOTE_PREFIX = 'Kept by cdc-fanout. ';

/** One collection behind a table's alias. */
export interface Generation {
  readonly collection: string;
  readonly recipe: Recipe;
  readonly layout: Layout;
  /** The columns that row memory must keep for it. Absent when it needs all. */
  readonly columns?: readonly string[];
}

export interface Generations {
  /** What the sink writes and queries read. */
  readonly live: Generation;
  /** What a reindex is building. */
  readonly next?: Generation;
  /** What was live until a reindex switched, and has not been dropped yet. */
  readonly retired?: Generation;
}

/** The record, shared by all instances, of which collections one table has. */
export class Catalog {
  private readonly documents: StateDocuments<Generations>;

  constructor(
    store: StateStore,
    private readonly key: string,
    /** What to start from when nothing is recorded. */
    private readonly discover: () => Promise<Generation>,
  ) {
    this.documents = new StateDocuments(store, 'search/collections', FORMAT);
  }

  async read(): Promise<Generations> {
    return (await this.documents.read(this.key)) ?? { live: await this.discover() };
  }

  /** `change` may run several times. */
  async update(change: (current: Generations) => Generations): Promise<Generations> {
    const start = await this.read();
    return this.documents.update(this.key, (current = start) => change(current));
  }
}

/** The collection carries its recipe too, so that an app with other state still notices a different one. */
export function noteOf(recipe: Recipe): string {
  return NOTE_PREFIX + JSON.stringify({ format: FORMAT, ...recipe });
}

/** Undefined for a collection that someone else made. */
export function recipeOf({ name, note }: Collection): Recipe | undefined {
  if (!note.startsWith(NOTE_PREFIX)) return undefined;
  const { format, ...recipe } = JSON.parse(note.slice(NOTE_PREFIX.length));
  assertKnownFormat(`The collection ${name}`, format, FORMAT);
  return recipe;
}
