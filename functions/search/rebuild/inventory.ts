import { digestOf } from '../../../shared/digest.js';
import { type Address, addressText, type IndexObject, type SearchIndex } from '../indexes/search-index.js';
import { OWN } from '../objects/names.js';

const VECTOR = 'vector';

/** Each property as text, in the order of their names. */
function aspectsOf({ properties }: IndexObject): Map<string, string> {
  const aspects = Object.entries(properties).map(([name, value]): [string, string] => [
    name,
    JSON.stringify(name === OWN.equals.name && Array.isArray(value) ? value.toSorted() : value),
  ]);
  return new Map(aspects.sort());
}

function lacksVector({ properties, vector }: IndexObject): boolean {
  return OWN.embedded.name in properties && !vector;
}

function digestOfObject(object: IndexObject): string {
  return digestOf(JSON.stringify([...aspectsOf(object)]));
}

/** The properties in which a stored object is not what it should be, with `vector` for a missing or outdated one. */
export function differences(wanted: IndexObject, stored: IndexObject): string[] {
  const [left, right] = [aspectsOf(wanted), aspectsOf(stored)];
  const names = [...new Set([...left.keys(), ...right.keys()])].filter((name) => left.get(name) !== right.get(name));
  const found = new Set(names.map((name) => (name === OWN.embedded.name ? VECTOR : name)));
  if (lacksVector(stored)) found.add(VECTOR);
  // It follows from the other properties, so it is worth naming only when they are right.
  if (found.size > 1) found.delete(OWN.equals.name);
  return [...found];
}

/** A digest of each object that a collection held when it was scanned. */
export class Inventory {
  private constructor(private readonly digests: Map<string, string>) {}

  static async of(index: SearchIndex, collection: string): Promise<Inventory> {
    const digests = new Map<string, string>();
    for await (const object of index.scan(collection)) {
      digests.set(addressText(object), lacksVector(object) ? '' : digestOfObject(object));
    }
    return new Inventory(digests);
  }

  /** Strikes the object's address off, and says whether the collection held just this. */
  take(wanted: IndexObject): boolean {
    const digest = this.digests.get(addressText(wanted));
    return this.digests.delete(addressText(wanted)) && digest === digestOfObject(wanted);
  }

  /** The addresses that nothing took. */
  leftovers(): Address[] {
    return [...this.digests.keys()].map((text) => {
      const [tenant, id = ''] = text.split('/');
      return { id, tenant: tenant || undefined };
    });
  }
}
