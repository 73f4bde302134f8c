/** A cache that forgets its oldest entry when full, so that no stream of records can fill memory. */
export class BoundedMap<Key, Item> extends Map<Key, Item> {
  constructor(private readonly capacity: number) {
    super();
  }

  override set(key: Key, item: Item): this {
    if (this.size >= this.capacity && !this.has(key)) this.delete(this.keys().next().value as Key);
    return super.set(key, item);
  }

  obtain(key: Key, make: () => Item): Item {
    if (!this.has(key)) this.set(key, make());
    return this.get(key) as Item;
  }
}
