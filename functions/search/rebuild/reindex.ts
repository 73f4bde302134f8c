import { setTimeout as sleep } from 'node:timers/promises';
import type { Position } from '../../../shared/change.js';
import { FanoutError } from '../../../shared/errors.js';
import { keyText } from '../../../shared/keys.js';
import { withRetry } from '../../../shared/retry.js';
import { RowMemory } from '../../../shared/rows/row-memory.js';
import type { Generation, Generations } from '../catalog.js';
import type { TableShape } from '../objects/layout.js';
import { recipeChanges } from '../objects/recipe.js';
import type { TableIndex } from '../table-index.js';
import { Backlog } from '../writing/backlog.js';
import { Claims } from '../writing/claims.js';
import { CollectionWriter, type RowWrite } from '../writing/collection-writer.js';
import { Inventory } from './inventory.js';
import type { Mirror, OpenMirror } from './mirror.js';
import { Reconciler, type Subject } from './reconciler.js';

/** The switch comes when a round of catching up is this short, or after this many rounds. */
const FEW_ROWS = 100;
const MOST_ROUNDS = 20;
const LAKE_WAITS = 30;
const ATTEMPTS = 8;

export interface ReindexProgress {
  phase: 'waiting for the lake' | 'copying' | 'catching up' | 'switching';
  collection: string;
  /** It carries on where an earlier run stopped. */
  resumed: boolean;
  rows: number;
  /** Rows that an earlier run had written. */
  kept: number;
  /** Rows written again because they changed meanwhile. */
  caughtUp: number;
  /** Why rows were left out, by their key. */
  readonly refused: Map<string, string>;
}

async function dropCollection(owner: TableIndex, { collection }: Generation): Promise<void> {
  await owner.index.drop(collection);
  await new Claims(owner, collection).clear();
}

/** Moves the alias to the live collection and drops the one before it. Any of it may have been done already. */
async function finishSwitch(owner: TableIndex, { live, retired }: Generations): Promise<void> {
  if (!retired) return;
  // A collection that someone else made has the alias's own name, and must go before the alias can exist.
  if ((await owner.index.describe(owner.alias))?.name === owner.alias) await dropCollection(owner, retired);
  await owner.index.pointAlias(owner.alias, live.collection);
  if (retired.collection !== owner.alias) await dropCollection(owner, retired);
  await owner.catalog.update((current) => ({ ...current, retired: undefined }));
}

/** Drops what an unfinished reindex has built, and returns its name. The live collection is untouched. */
export async function abandonReindex(owner: TableIndex): Promise<string | undefined> {
  const { next } = await owner.catalog.read();
  if (!next) return undefined;
  await dropCollection(owner, next);
  await owner.catalog.update((current) => ({ ...current, next: undefined }));
  await new Backlog(owner).drain(async () => {});
  return next.collection;
}

/** Builds a collection beside the live one, catches up, and switches. Run again after a crash, it carries on. */
export class Reindex {
  private readonly progress: ReindexProgress = {
    phase: 'copying',
    collection: '',
    resumed: false,
    rows: 0,
    kept: 0,
    caughtUp: 0,
    refused: new Map(),
  };

  constructor(
    private readonly owner: TableIndex,
    private readonly openMirror: OpenMirror,
    private readonly report: (progress: Readonly<ReindexProgress>) => void = () => {},
  ) {}

  async run(): Promise<ReindexProgress> {
    const { owner } = this;
    const before = await owner.catalog.read();
    if (before.retired && recipeChanges(before.live.recipe, owner.blueprint.recipe).length === 0) {
      this.update({ collection: before.live.collection, resumed: true });
      await this.finish(new Reconciler(owner, await this.openMirror(), before.live), before.retired);
      return this.progress;
    }
    // A table without a mirror fails here, before anything is changed.
    await this.openMirror();
    await finishSwitch(owner, before);
    const { live } = before;
    const planned = await this.begin(before);
    const mirror = await this.mirrorFor(live, planned);
    const reconciler = new Reconciler(owner, mirror, live);
    const next = await this.copy(reconciler, mirror, planned, live);
    this.update({ phase: 'catching up' });
    for (let round = 1; round < MOST_ROUNDS && (await this.catchUp(reconciler, next, live)) > FEW_ROWS; round++);
    await owner.catalog.update((current) => {
      if (current.next?.collection === next.collection) return { live: current.next, retired: current.live };
      throw new FanoutError('conflict', `Another reindex of ${owner.table.name} has finished or replaced this one.`);
    });
    await this.finish(reconciler, live);
    return this.progress;
  }

  /** Records the new collection. From then on the sink notes each row that it changes. */
  private async begin({ live, next: unfinished }: Generations): Promise<Generation> {
    const { alias, blueprint, catalog, index } = this.owner;
    const { recipe, columns } = blueprint;
    const resumed = unfinished !== undefined && recipeChanges(unfinished.recipe, recipe).length === 0;
    let number = Number(/_v(\d+)$/.exec((unfinished ?? live).collection)?.[1] ?? 0) + 1;
    while (await index.describe(`${alias}_v${number}`)) number++;
    if (!resumed) await abandonReindex(this.owner);
    const next = resumed
      ? { ...unfinished, columns }
      : { collection: `${alias}_v${number}`, recipe, layout: [], columns };
    await catalog.update((current) => ({ ...current, next }));
    this.update({ collection: next.collection, resumed });
    return next;
  }

  /** Only the mirror has columns that memory was not keeping, so it must first reach where memory is now. */
  private async mirrorFor(live: Generation, next: Generation): Promise<Mirror> {
    let mirror = await this.openMirror();
    const { columns: kept } = live;
    if (!kept || next.columns?.every((column) => kept.includes(column))) return mirror;
    const awaited: Position[] = [];
    for await (const { seen } of new RowMemory(this.owner.state, this.owner.stateName).scan()) {
      awaited.push(...seen.filter((position) => !mirror.covers(position)));
    }
    for (let waits = 0; !awaited.every((position) => mirror.covers(position)); waits++) {
      if (waits === LAKE_WAITS) {
        throw new FanoutError('unavailable', `The lake is behind the search index of ${this.owner.table.name}.`, {
          remedy: "New columns come from the mirror. Let the lake's consumer catch up, then run this again.",
        });
      }
      this.update({ phase: 'waiting for the lake' });
      await sleep(1000);
      mirror = await this.openMirror();
    }
    return mirror;
  }

  private async copy(
    reconciler: Reconciler,
    mirror: Mirror,
    planned: Generation,
    live: Generation,
  ): Promise<Generation> {
    const { blueprint, index } = this.owner;
    const inventory = await Inventory.of(index, planned.collection);
    let next: Generation | undefined;
    for await (const page of reconciler.pages()) {
      next ??= await this.owner.prepare(planned, shapeOf(mirror, live, page));
      const fields = blueprint.listed(next.layout);
      const isThere = ({ key, row }: RowWrite): boolean => {
        const draft = this.progress.resumed ? blueprint.draft(fields, key, row) : null;
        return draft !== null && !(draft instanceof FanoutError) && inventory.take(draft);
      };
      await this.write(reconciler, next, live, page, isThere);
      this.update({ phase: 'copying', rows: this.progress.rows + page.length });
    }
    await index.remove(planned.collection, inventory.leftovers());
    return next ?? this.owner.prepare(planned, shapeOf(mirror, live, []));
  }

  private async catchUp(reconciler: Reconciler, next: Generation, old: Generation): Promise<number> {
    return new Backlog(this.owner).drain(async (rows) => {
      // The table may have gained a column since the mirror was read.
      const { live } = await this.owner.catalog.read();
      const prepared = await this.owner.prepare(
        next,
        shapeOf({ columns: [] }, live.collection === next.collection ? old : live, rows),
      );
      await this.write(reconciler, prepared, old, rows);
      this.update({ caughtUp: this.progress.caughtUp + rows.length });
    });
  }

  private async finish(reconciler: Reconciler, old: Generation): Promise<void> {
    this.update({ phase: 'switching' });
    const generations = await this.owner.catalog.read();
    while ((await this.catchUp(reconciler, generations.live, generations.retired ?? old)) > 0);
    await finishSwitch(this.owner, generations);
  }

  private async write(
    reconciler: Reconciler,
    next: Generation,
    old: Generation,
    subjects: readonly Subject[],
    isThere: (write: RowWrite) => boolean = () => false,
  ): Promise<void> {
    const writer = new CollectionWriter(this.owner, next, old);
    const onRetry = ({ message }: FanoutError): void => this.owner.context.log.warn(`${message} Trying again.`);
    const refused = await reconciler.settle(next, subjects, (writes) => {
      const needed = writes.filter((write) => !isThere(write));
      this.progress.kept += writes.length - needed.length;
      return withRetry({ attempts: ATTEMPTS, onRetry }, () => writer.write(needed));
    });
    if (this.progress.refused.size > 0) for (const { key } of subjects) this.progress.refused.delete(keyText(key));
    for (const [key, error] of refused) this.progress.refused.set(keyText(key), error.message);
  }

  private update(change: Partial<ReindexProgress>): void {
    this.report(Object.assign(this.progress, change));
  }
}

/** The mirror's columns, and any that only the sink has met. */
function shapeOf({ columns }: Pick<Mirror, 'columns'>, { layout }: Generation, rows: readonly Subject[]): TableShape {
  const others = layout
    .filter(({ column }) => !columns.some(({ name }) => name === column))
    .map(({ column, source, property }) => ({
      name: column,
      type: property.list ? { kind: 'list' as const, element: source } : source,
    }));
  return { columns: [...columns, ...others], keyColumns: Object.keys(rows[0]?.key ?? {}) };
}
