import { FanoutError } from '../../../shared/errors.js';
import type { Row } from '../../../shared/values/value.js';
import type { Generation } from '../catalog.js';
import { VectorSource } from '../embeddings/vector-source.js';
import { type Address, addressText, type IndexObject } from '../indexes/search-index.js';
import type { Draft } from '../objects/blueprint.js';
import type { Layout } from '../objects/layout.js';
import { OWN } from '../objects/names.js';
import { addressesOf } from '../objects/recipe.js';
import type { TableIndex } from '../table-index.js';
import { Claims } from './claims.js';

/** What one row is to become in a collection. */
export interface RowWrite {
  readonly key: Row;
  /** Null when the row is gone. */
  readonly row: Row | null;
  /** Where the collection may hold the row now. */
  readonly held: readonly Address[];
}

export interface Put extends RowWrite {
  readonly draft: Draft;
}

export interface Plan {
  readonly puts: readonly Put[];
  readonly removals: readonly { readonly key: Row; readonly address: Address }[];
}

/** Why rows were refused, by the very key object that their write had. */
export type Refused = Map<Row, FanoutError>;

/** Makes one collection hold given rows. */
export class CollectionWriter {
  private readonly fields: Layout;

  /** `predecessor` is a collection that may hold vectors for the same rows. */
  constructor(
    private readonly owner: TableIndex,
    private readonly generation: Generation,
    private readonly predecessor?: Generation,
  ) {
    this.fields = owner.blueprint.listed(generation.layout);
  }

  async write(writes: readonly RowWrite[]): Promise<Refused> {
    const refused: Refused = new Map();
    const plan = this.plan(writes, refused);
    if (this.generation.recipe.id.length === 0) await this.apply(plan, refused);
    else {
      const claims = new Claims(this.owner, this.generation.collection);
      await claims.settle(plan, (settled) => this.apply(this.plan(settled, refused), refused));
    }
    return refused;
  }

  private plan(writes: readonly RowWrite[], refused: Refused): Plan {
    const puts: Put[] = [];
    const removals = writes.flatMap((write) => {
      const { key, row, held } = write;
      const draft = this.owner.blueprint.draft(this.fields, key, row);
      let kept: string | undefined;
      if (draft instanceof FanoutError) refused.set(key, draft);
      else if (draft) {
        puts.push({ ...write, draft });
        kept = addressText(draft);
      }
      return held.flatMap((address) => (addressText(address) === kept ? [] : { key, address }));
    });
    return { puts, removals };
  }

  private async apply({ puts, removals }: Plan, refused: Refused): Promise<void> {
    const { index, context, table } = this.owner;
    const { collection } = this.generation;
    const addresses = [...new Map(removals.map(({ address }) => [addressText(address), address])).values()];
    const vectors = await this.vectorsFor(puts);
    const ready = puts.flatMap(({ key, draft: { text, ...object } }): { key: Row; object: IndexObject }[] => {
      const vector = text === undefined ? undefined : vectors.get(text);
      if (!(vector instanceof FanoutError)) return [{ key, object: { ...object, vector } }];
      refused.set(key, vector);
      return [];
    });
    await index.remove(collection, addresses);
    const errors = await index.upsert(
      collection,
      ready.map(({ object }) => object),
    );
    for (const [at, { key }] of ready.entries()) if (errors[at]) refused.set(key, errors[at]);
    context.metrics.add('search.upserted', errors.filter((error) => !error).length, { table: table.name });
    context.metrics.add('search.deleted', addresses.length, { table: table.name });
  }

  private async vectorsFor(puts: readonly Put[]): Promise<ReadonlyMap<string, Float32Array | FanoutError>> {
    const { context, table } = this.owner;
    const [{ embeddings }, { model }] = [context.config, this.generation.recipe];
    const texts = puts.flatMap(({ draft }) => draft.text ?? []);
    if (!embeddings || !model || texts.length === 0) return new Map();
    return new VectorSource(context, table.name, embeddings, model).vectorsFor(texts, (lacking) =>
      this.storedVectors(puts.filter(({ draft }) => draft.text !== undefined && lacking.has(draft.text))),
    );
  }

  /** A cache may have forgotten a vector that the row's present object still has. */
  private async storedVectors(puts: readonly Put[]): Promise<Map<string, Float32Array>> {
    const { collection, recipe } = this.predecessor ?? this.generation;
    if (recipe.model !== this.generation.recipe.model) return new Map();
    const candidates = puts.flatMap(({ key, row, held, draft }) => {
      const [address] = this.predecessor ? addressesOf(this.owner.table.name, recipe, key, [row]) : held;
      return address ? { address, draft } : [];
    });
    const objects = await this.owner.index.read(
      collection,
      candidates.map(({ address }) => address),
    );
    return new Map(
      candidates.flatMap(({ draft: { text = '', properties } }, at) => {
        const { vector, properties: stored } = objects[at] ?? {};
        return vector && stored?.[OWN.embedded.name] === properties[OWN.embedded.name] ? [[text, vector]] : [];
      }),
    );
  }
}
