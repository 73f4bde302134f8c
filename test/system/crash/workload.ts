import type { Random } from './random.js';

export const SITES = ['north', 'south'];

const HOT_ROWS = 100;
const INSERT_PERCENT = 25;
const LONGEST_TRANSACTION = 12;
/** PostgreSQL moves a value out of its row above about 2 kB, and then leaves it out of updates that do not touch it. */
const TOAST_BYTES = 1200;
/** A double cannot tell neighbours in the last two ranges apart. */
const KEY_RANGES = [0n, 2n ** 53n, -(2n ** 63n)];

/** The table, and a trigger that notes which pages each change touches, independently of the product. */
export const SCHEMA = `
CREATE TABLE products (
  id bigint PRIMARY KEY, site text NOT NULL, slug text NOT NULL, status text NOT NULL,
  name text NOT NULL, price numeric(22, 2), body text, revision integer NOT NULL DEFAULT 0
);
ALTER TABLE products ALTER body SET STORAGE EXTERNAL;
CREATE TABLE page_changes (site text, path text);
CREATE FUNCTION note_pages() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
  INSERT INTO page_changes
  SELECT image.site, unnest(ARRAY['/products/' || image.slug, '/p/' || image.id])
  FROM unnest(ARRAY[OLD, NEW]) AS image WHERE image.status = 'published';
  RETURN NULL;
END $$;
CREATE TRIGGER note_pages AFTER INSERT OR UPDATE OR DELETE ON products FOR EACH ROW EXECUTE FUNCTION note_pages();
`;

/** Of all that happened before a snapshot, only the pages of the rows in it are owed. */
export const FORGET_PAST_PAGES = 'TRUNCATE page_changes; UPDATE products SET revision = revision;';

/** Random SQL. It keeps to the newest rows, so that late writes meet newer ones. */
export class Workload {
  readonly counts = { inserts: 0, updates: 0, keyChanges: 0, deletes: 0 };
  private hot: bigint[] = [];
  private freed: bigint[] = [];
  private serial = 0;

  constructor(private readonly random: Random) {}

  get changes() {
    return Object.values(this.counts).reduce((sum, count) => sum + count);
  }

  /** Debezium sends a key change as a delete and an insert. */
  get events() {
    return this.changes + this.counts.keyChanges;
  }

  /** A script of so many changes in small transactions, spread over about `ms`. */
  script(changes: number, ms = 0) {
    const transactions: string[] = [];
    for (let left = changes; left > 0; ) {
      const size = Math.min(left, 1 + this.random.below(LONGEST_TRANSACTION));
      const statements = Array.from({ length: size }, () => this.statement());
      transactions.push(`BEGIN; ${statements.join(' ')} COMMIT; SELECT pg_sleep(${(size * ms) / changes / 1000});`);
      left -= size;
    }
    return transactions.join('\n');
  }

  /** Leaves most hot rows for good, so that no later change hides what a fault did to them. */
  moveOn() {
    this.hot = this.hot.filter(() => this.random.below(10) === 0);
    this.freed = [];
  }

  private statement() {
    const roll = this.random.below(100);
    if (this.hot.length === 0 || roll < INSERT_PERCENT) return this.insert();
    const kind = this.random.below(100);
    if (kind < 10) return this.remove();
    return kind < 20 ? this.changeKey() : this.update();
  }

  private insert() {
    this.counts.inserts++;
    const values = Object.values(this.columns).map((value) => value());
    return `INSERT INTO products (id, ${Object.keys(this.columns)}) VALUES (${this.newKey()}, ${values});`;
  }

  private update() {
    this.counts.updates++;
    const [column, value] = this.random.pick(Object.entries(this.columns));
    return `UPDATE products SET ${column} = ${value()}, revision = revision + 1 WHERE id = ${this.random.pick(this.hot)};`;
  }

  private changeKey() {
    this.counts.keyChanges++;
    const old = this.takeHot();
    const statement = `UPDATE products SET id = ${this.newKey()}, revision = revision + 1 WHERE id = ${old};`;
    this.freed.push(old);
    return statement;
  }

  private remove() {
    this.counts.deletes++;
    const id = this.takeHot();
    this.freed.push(id);
    return `DELETE FROM products WHERE id = ${id};`;
  }

  private takeHot() {
    return this.hot.splice(this.random.below(this.hot.length), 1)[0]!;
  }

  /** One in four is a key that another row had before. */
  private newKey() {
    const reused = this.random.below(4) === 0 ? this.freed.pop() : undefined;
    const id = reused ?? this.random.pick(KEY_RANGES) + BigInt(++this.serial);
    if (this.hot.push(id) > HOT_ROWS) this.hot.shift();
    return id;
  }

  private hex(bytes: number) {
    return this.random.bytes(bytes).toString('hex');
  }

  private readonly columns = {
    site: () => `'${this.random.pick(SITES)}'`,
    slug: () => `'item-${++this.serial}'`,
    status: () => (this.random.below(5) === 0 ? "'draft'" : "'published'"),
    name: () => `'Crème ${this.hex(4)} l''été 🌞'`,
    price: () => (this.random.below(10) === 0 ? 'NULL' : `${BigInt(`0x${this.hex(8)}`)}.${this.random.below(100)}`),
    body: () => this.random.pick(['NULL', `'${this.hex(8)}'`, `'${this.hex(TOAST_BYTES)}'`]),
  };
}
