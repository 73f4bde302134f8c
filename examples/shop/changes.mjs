// An invented day in a shop's database, as Debezium's PostgreSQL connector reports it and `kcat -C -J` prints it.

const START = Date.parse('2025-03-03T09:00:00Z');
const PARTITIONS = 3;
const EDITS = 300;

const COLOURS = ['Oatmeal', 'Navy', 'Moss', 'Rust', 'Slate'];
const GOODS = [
  ['linen shirt', 'clothing', 6900, 0.2, 'A loose shirt in washed linen that stays cool on hot days.'],
  ['wool jumper', 'clothing', 11900, 0.5, 'A warm crew neck, knitted from lambswool.'],
  ['rain jacket', 'clothing', 14900, 0.7, 'Waxed cotton with taped seams and a deep hood.'],
  ['canvas tote', 'bags', 3400, 0.4, 'Heavy canvas with an inside pocket, for the weekly market.'],
  ['leather satchel', 'bags', 18900, 1.1, 'Vegetable-tanned leather, with room for a laptop.'],
  ['travel backpack', 'bags', 12900, 0.9, 'Opens flat like a suitcase, and fits under the seat.'],
  ['stoneware mug', 'kitchen', 1800, 0.35, 'Glazed stoneware that keeps coffee hot.'],
  ['enamel casserole', 'kitchen', 9900, 4.2, 'Cast iron for slow stews and crusty bread.'],
  ['linen apron', 'kitchen', 4200, 0.25, 'Cross-back straps and two wide pockets.'],
  ['wool blanket', 'home', 13500, 1.6, 'A herringbone throw for the sofa or a picnic.'],
  ['reading lamp', 'home', 8500, 1.3, 'A jointed arm and a warm, dimmable light.'],
  ['beeswax candle', 'home', 1400, 0.3, 'Burns for forty hours, with a faint scent of honey.'],
];

/** The same numbers on every run. */
function seededPicker() {
  let state = 20250303;
  return (below) => {
    state = (state * 48271) % 2147483647;
    return state % below;
  };
}

const slugOf = (name) => name.toLowerCase().replaceAll(' ', '-');

/** Debezium sends a decimal as the bytes of its unscaled value. */
function decimalBytes(cents) {
  const hex = cents.toString(16).padStart(4, '0');
  return Buffer.from(hex, 'hex').toString('base64');
}

function catalogue(pick) {
  return COLOURS.flatMap((colour) =>
    GOODS.map(([kind, category, cents, weight, description]) => {
      const name = `${colour} ${kind}`;
      const brand = pick(2) === 0 ? 'harbour' : 'meadow';
      const status = pick(8) === 0 ? 'draft' : 'published';
      return { brand, slug: slugOf(name), name, description, category, cents, weight, stock: 5 + pick(40), status };
    }),
  ).map((product, index) => ({ id: index + 1, ...product }));
}

/** What becomes of a product: mostly sales, now and then more. Null is a delete. */
function edited(product, pick) {
  const roll = pick(100);
  if (roll < 68) return { ...product, stock: product.stock > 0 ? product.stock - 1 : 24 };
  if (roll < 88) return { ...product, cents: Math.round(product.cents * (0.9 + pick(21) / 100)) };
  if (roll < 94) return { ...product, status: 'published' };
  if (roll >= 98) return null;
  const name = `Classic ${product.name.replace('Classic ', '').toLowerCase()}`;
  return { ...product, name, slug: slugOf(name) };
}

function eventOf(op, id, product, time, lsn) {
  const { cents, ...columns } = product ?? {};
  const after = product && { ...columns, price: decimalBytes(cents), updated_at: new Date(time).toISOString() };
  const source = { connector: 'postgresql', name: 'shop', db: 'shop', schema: 'public', table: 'products' };
  // With PostgreSQL's default replica identity, an update has no old row and a delete only its key.
  const before = op === 'd' ? { id } : null;
  return { before, after, source: { ...source, ts_ms: time, snapshot: String(op === 'r'), lsn }, op, ts_ms: time };
}

/** A snapshot, then new products, sales, new prices, renames and deletes. Gives the lines and the rows at the end. */
export function shopDay() {
  const pick = seededPicker();
  const offsets = Array(PARTITIONS).fill(0);
  const rows = new Map();
  const lines = [];

  function publish(id, ts, event) {
    const partition = id % PARTITIONS;
    const place = { topic: 'shop.public.products', partition, offset: offsets[partition]++, ts };
    lines.push(JSON.stringify({ ...place, key: JSON.stringify({ id }), payload: event && JSON.stringify(event) }));
  }

  function change(op, id, product) {
    const time = START + lines.length * 60_000;
    publish(id, time, eventOf(op, id, product, time, 24_000_000 + lines.length * 256));
    if (product) rows.set(id, product);
    else if (rows.delete(id)) publish(id, time, null);
  }

  const products = catalogue(pick);
  const comingLater = products.splice(-GOODS.length);
  for (const product of products) change('r', product.id, product);
  for (let edit = 0; edit < EDITS; edit++) {
    const arrival = edit % 20 === 0 && comingLater.shift();
    if (arrival) change('c', arrival.id, arrival);
    const product = [...rows.values()][pick(rows.size)];
    const next = edited(product, pick);
    change(next ? 'u' : 'd', product.id, next);
  }
  return { lines, rows: [...rows.values()] };
}
