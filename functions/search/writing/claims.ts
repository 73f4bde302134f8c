import { digestOf } from '../../../shared/digest.js';
import { FanoutError } from '../../../shared/errors.js';
import { keyText } from '../../../shared/keys.js';
import { StateDocuments } from '../../../shared/stores/state-document.js';
import type { StateStore } from '../../../shared/stores/state-store.js';
import type { Row } from '../../../shared/values/value.js';
import { type Address, addressText } from '../indexes/search-index.js';
import type { TableIndex } from '../table-index.js';
import type { Plan, RowWrite } from './collection-writer.js';

const MOST_RACES = 20;

/** A row that wants an address, or with a null `row`, gives it up. */
interface Claim {
  readonly key: Row;
  readonly row: Row | null;
}

interface Contest {
  readonly name: string;
  readonly address: Address;
  readonly claims: Claim[];
}

function contestsOf({ puts, removals }: Plan): Contest[] {
  const contests = new Map<string, Contest>();
  const add = ({ id, tenant }: Address, claim: Claim): void => {
    const name = addressText({ id, tenant });
    const contest = contests.get(name) ?? { name, address: { id, tenant }, claims: [] };
    contests.set(name, contest).get(name)?.claims.push(claim);
  };
  for (const { key, address } of removals) add(address, { key, row: null });
  for (const { key, row, draft } of puts) add(draft, { key, row });
  return [...contests.values()];
}

function withClaims(standing: readonly Claim[], claims: readonly Claim[]): Claim[] {
  const byKey = new Map([...standing, ...claims].map((claim) => [keyText(claim.key), claim]));
  return [...byKey.values()].filter(({ row }) => row !== null);
}

/**
 * Which rows want each object, where the id comes from chosen columns. A SKU can pass from one row to another, and
 * the two rows' changes arrive in either order. The object shows the row that claimed it last, and goes only when no
 * row wants it.
 */
export class Claims {
  private readonly store: StateStore;
  private readonly documents: StateDocuments<readonly Claim[]>;

  constructor({ state, stateName }: TableIndex, collection: string) {
    this.store = state;
    this.documents = new StateDocuments(state, `claims/${stateName}/${digestOf(collection).slice(0, 8)}`, 1);
  }

  /** As in row memory, the index is written first, and again by a writer whose compare-and-set loses. */
  async settle(plan: Plan, write: (writes: readonly RowWrite[]) => Promise<void>): Promise<void> {
    const { space } = this.documents;
    for (let contests = contestsOf(plan), races = 0; contests.length > 0; races++) {
      if (races === MOST_RACES) throw new FanoutError('conflict', 'Other instances keep writing the same objects.');
      const entries = await this.store.get(
        space,
        contests.map(({ name }) => name),
      );
      const outcomes = contests.map(({ name, address, claims }, at) => {
        const entry = entries[at];
        const standing = entry ? this.documents.decode(entry.value) : [];
        const remaining = withClaims(standing, claims);
        const { key, row } = remaining.at(-1) ?? (claims[0] as Claim);
        const isNew = standing.length === 0 && row !== null;
        const swap = { key: name, expected: entry?.version, value: this.documents.encode(remaining) };
        return { write: { key, row, held: isNew ? [] : [address] }, swap };
      });
      await write(outcomes.map((outcome) => outcome.write));
      const won = await this.store.swap(
        space,
        outcomes.map(({ swap }) => swap),
      );
      contests = contests.filter((_, at) => !won[at]);
    }
  }

  async clear(): Promise<void> {
    const { space } = this.documents;
    const writes = [];
    for await (const { key, version } of this.store.scan(space))
      writes.push({ key, expected: version, value: undefined });
    if (writes.length > 0) await this.store.swap(space, writes);
  }
}
