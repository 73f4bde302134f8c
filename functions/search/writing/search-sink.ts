import type { Change } from '../../../shared/change.js';
import { FanoutError } from '../../../shared/errors.js';
import { type ColumnCheck, createColumnCheck } from '../../../shared/rows/column-check.js';
import { RowMemory } from '../../../shared/rows/row-memory.js';
import type { RefusedTransition, Transition } from '../../../shared/rows/transition.js';
import type { Batch, Refusal, Sink } from '../../../shared/sink.js';
import type { Column } from '../../../shared/values/column-type.js';
import type { Generation, Generations } from '../catalog.js';
import type { Address } from '../indexes/search-index.js';
import type { TableShape } from '../objects/layout.js';
import { addressesOf } from '../objects/recipe.js';
import type { TableIndex } from '../table-index.js';
import { Backlog } from './backlog.js';
import { CollectionWriter } from './collection-writer.js';
import { createDropCheck } from './dropped-columns.js';

/** The newest type that the batch shows for each column. */
function shapeOf(changes: readonly Change[]): TableShape {
  const columns = new Map<string, Column>();
  for (const shape of new Set(changes.map((change) => change.columns))) {
    for (const column of shape) if (column.type.kind !== 'unknown') columns.set(column.name, column);
  }
  return { columns: [...columns.values()], keyColumns: Object.keys(changes.find(({ key }) => key)?.key ?? {}) };
}

function refuseKeyless(changes: readonly Change[]): Refusal[] {
  return changes
    .filter(({ key, op, range }) => !key && op !== 'truncate' && !range)
    .map((change) => ({ change, error: new FanoutError('no-row-key', 'A search index needs a key for each row.') }));
}

/** Writes to the live collection, and tells a reindex under way which rows changed. */
export class SearchSink implements Sink {
  private readonly checks: readonly ColumnCheck[];
  private memory: { readonly columns: string; readonly rows: RowMemory } | undefined;

  constructor(private readonly owner: TableIndex) {
    const [table, paths] = [owner.table.name, owner.blueprint.named];
    const repair = `fanout reindex ${table}`;
    this.checks = [
      createColumnCheck(owner.context.log, { table, sink: 'search', paths, repair }),
      createDropCheck(owner),
    ];
  }

  async write({ changes }: Batch): Promise<readonly Refusal[]> {
    if (changes.length === 0) return [];
    for (const check of this.checks) check(changes);
    const generations = await this.owner.catalog.read();
    this.owner.assertWritable(generations.live);
    const memory = this.memoryOf(this.owner.columnsToRemember(generations.next));
    const shape = shapeOf(changes);
    const refusals = await memory.apply(changes, (transitions) => this.writeRows(generations.live, shape, transitions));
    return [...refuseKeyless(changes), ...refusals];
  }

  /** Kept between batches, since it knows what a failed one left to put right. */
  private memoryOf(columns: readonly string[] | undefined): RowMemory {
    if (this.memory?.columns !== String(columns)) {
      this.memory = { columns: String(columns), rows: new RowMemory(this.owner.state, this.owner.stateName, columns) };
    }
    return this.memory.rows;
  }

  private async writeRows(
    live: Generation,
    shape: TableShape,
    transitions: readonly Transition[],
  ): Promise<RefusedTransition[]> {
    const changed = transitions.filter(({ unchanged }) => !unchanged);
    if (changed.length === 0) return [];
    const prepared = await this.owner.prepare(live, shape);
    await this.owner.ensureAlias(prepared);
    const refused = await new CollectionWriter(this.owner, prepared).write(
      changed.map((transition) => ({ key: transition.key, row: transition.after, held: this.held(live, transition) })),
    );

    const { live: current, retired } = await this.tellReindex(changed);
    if (current.collection !== live.collection) {
      // Weaviate answers a write to a collection that was just dropped by creating it again.
      if (!retired) await this.owner.index.drop(live.collection);
      this.owner.assertWritable(current);
      return this.writeRows(current, shape, changed);
    }
    return changed.flatMap((transition) => {
      const error = refused.get(transition.key);
      return error ? { transition, error } : [];
    });
  }

  /** Returns the collections as they are afterwards: a reindex that has switched by then may not see the note. */
  private async tellReindex(transitions: readonly Transition[]): Promise<Generations> {
    const generations = await this.owner.catalog.read();
    const { next } = generations;
    if (!next) return generations;
    const rows = transitions.map((transition) => ({ key: transition.key, held: this.held(next, transition) }));
    await new Backlog(this.owner).add(rows);
    return this.owner.catalog.read();
  }

  private held({ recipe }: Generation, { key, before, between, after }: Transition): Address[] {
    // A row that goes is removed even when it was never seen, in case the state is younger than the index.
    const images = [before, ...between].filter((image) => image !== null);
    const isGoing = !this.owner.blueprint.belongs(after);
    return addressesOf(this.owner.table.name, recipe, key, isGoing ? [...images, after] : images);
  }
}
