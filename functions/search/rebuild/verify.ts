import { FanoutError } from '../../../shared/errors.js';
import { inGroupsOf } from '../../../shared/groups.js';
import { keyText } from '../../../shared/keys.js';
import type { Generation } from '../catalog.js';
import type { Address } from '../indexes/search-index.js';
import type { Draft } from '../objects/blueprint.js';
import { extendLayout, type Layout, type TableShape } from '../objects/layout.js';
import { OWN } from '../objects/names.js';
import type { TableIndex } from '../table-index.js';
import { CollectionWriter } from '../writing/collection-writer.js';
import { differences, Inventory } from './inventory.js';
import { isAhead, type Mirror, type OpenMirror } from './mirror.js';
import { type Finding, Reconciler, type Subject } from './reconciler.js';

const ROWS_PER_WRITE = 1000;

export interface Drift extends Partial<Address> {
  /** The row's key as JSON. Absent for an object that this app did not write. */
  readonly key?: string;
  /** What differs. */
  readonly properties?: readonly string[];
  /** Why the row cannot be in the index. */
  readonly reason?: string;
}

export interface Comparison {
  /** The rows that belong in the index. */
  rows: number;
  /** Rows with changes that the lake has yet to get. They are compared with those changes, not with the mirror. */
  newerThanMirror: number;
  readonly missing: Drift[];
  readonly extra: Drift[];
  readonly different: Drift[];
}

export function driftCount({ missing, extra, different }: Comparison): number {
  return missing.length + extra.length + different.length;
}

/** One pass over the mirror and the live collection. */
class Pass {
  private readonly result: Comparison = { rows: 0, newerThanMirror: 0, missing: [], extra: [], different: [] };
  private readonly reconciler: Reconciler;
  private fields: Layout | undefined;

  constructor(
    private readonly owner: TableIndex,
    private live: Generation,
    next: Generation | undefined,
    private readonly mirror: Mirror,
    private readonly repair: boolean,
  ) {
    this.reconciler = new Reconciler(owner, mirror, live, next);
  }

  async run(): Promise<Comparison> {
    const inventory = await Inventory.of(this.owner.index, this.live.collection);
    const missedDeletes: Subject[] = [];
    for await (const page of this.reconciler.pages()) {
      this.fields ??= await this.fieldsFor({
        columns: this.mirror.columns,
        keyColumns: Object.keys(page[0]?.key ?? {}),
      });
      const findings = await this.reconciler.examine(page);
      for (const { subject, state } of findings) if (!subject.mirrored && !state.values) missedDeletes.push(subject);
      const suspects = findings.filter((finding) => !this.passes(finding, inventory));
      await this.rewrite(await this.confirm(suspects.map(({ subject }) => subject)));
    }
    for (const addresses of inGroupsOf(inventory.leftovers(), ROWS_PER_WRITE)) await this.handleExtras(addresses);
    for (const subjects of inGroupsOf(missedDeletes, ROWS_PER_WRITE)) await this.rewrite(subjects);
    return this.result;
  }

  private async fieldsFor(shape: TableShape): Promise<Layout> {
    const { blueprint, index } = this.owner;
    if (this.repair) {
      this.live = await this.owner.prepare(this.live, shape);
      await this.owner.ensureAlias(this.live);
    }
    const existing = await index.describe(this.live.collection);
    return blueprint.listed(extendLayout(this.live.layout, blueprint.stored(shape), existing?.properties));
  }

  private draftOf({ subject, state }: Finding): Draft | FanoutError | null {
    return this.owner.blueprint.draft(this.fields ?? [], subject.key, state.values);
  }

  private passes(finding: Finding, inventory: Inventory): boolean {
    const draft = this.draftOf(finding);
    if (finding.remembered && isAhead(finding.remembered.state, this.mirror)) this.result.newerThanMirror++;
    if (draft === null) return true;
    this.result.rows++;
    return !(draft instanceof FanoutError) && inventory.take(draft);
  }

  /** Looks at suspects again, since the sink may have written them after the scan, and notes those that still differ. */
  private async confirm(suspects: readonly Subject[]): Promise<Subject[]> {
    if (suspects.length === 0) return [];
    const wanted = (await this.reconciler.examine(suspects)).flatMap((finding) => {
      const draft = this.draftOf(finding);
      if (!(draft instanceof FanoutError)) return draft ? { subject: finding.subject, draft } : [];
      this.result.missing.push({ key: keyText(finding.subject.key), reason: draft.message });
      return [];
    });
    const objects = await this.owner.index.read(
      this.live.collection,
      wanted.map(({ draft }) => draft),
    );
    return wanted.flatMap(({ subject, draft }, at) => {
      const [stored, address] = [objects[at], { id: draft.id, tenant: draft.tenant }];
      const properties = stored && differences(draft, stored);
      if (properties?.length === 0) return [];
      this.result[stored ? 'different' : 'missing'].push({ key: keyText(subject.key), ...address, properties });
      return { ...subject, held: stored ? [address] : [] };
    });
  }

  private async handleExtras(addresses: readonly Address[]): Promise<void> {
    const objects = (await this.owner.index.read(this.live.collection, addresses)).filter(
      (object) => object !== undefined,
    );
    for (const { id, tenant, properties } of objects) {
      this.result.extra.push({ key: properties[OWN.key.name]?.toString(), id, tenant });
    }
    if (this.repair) await this.owner.index.remove(this.live.collection, objects);
  }

  private async rewrite(subjects: readonly Subject[]): Promise<void> {
    if (!this.repair) return;
    const writer = new CollectionWriter(this.owner, this.live);
    await this.reconciler.settle(this.live, subjects, (writes) => writer.write(writes));
  }
}

async function compare(owner: TableIndex, openMirror: OpenMirror, repair: boolean): Promise<Comparison> {
  const { live, next } = await owner.catalog.read();
  owner.assertWritable(live);
  return new Pass(owner, live, next, await openMirror(), repair).run();
}

/** Compares the live collection with the mirror. It writes nothing. */
export function verifyIndex(owner: TableIndex, openMirror: OpenMirror): Promise<Comparison> {
  return compare(owner, openMirror, false);
}

/** Repairs what differs, and compares again to see what is left. */
export async function repairIndex(
  owner: TableIndex,
  openMirror: OpenMirror,
): Promise<{ found: Comparison; left: Comparison }> {
  const found = await compare(owner, openMirror, true);
  if (driftCount(found) === 0) return { found, left: found };
  // The second pass repairs too: it puts back a row that the sink wrote just as its object was removed as extra.
  const again = await compare(owner, openMirror, true);
  return { found, left: driftCount(again) === 0 ? again : await verifyIndex(owner, openMirror) };
}
