import { join } from 'node:path';
import { lake } from '../../../functions/lake/index.js';
import type { Change } from '../../../shared/change.js';
import { parseConfig } from '../../../shared/config/load.js';
import { Context } from '../../../shared/context.js';
import { createLogger } from '../../../shared/log.js';
import { parseColumnType } from '../../../shared/values/column-type.js';
import { Decimal, newRow } from '../../../shared/values/value.js';

const TYPES = {
  ...{ id: 'long', tenant_id: 'string', slug: 'string', name: 'string', description: 'string', status: 'string' },
  ...{ price: 'decimal(10,2)', stock: 'int', weight: 'double', featured: 'boolean' },
  ...{ created_at: 'timestamptz', updated_at: 'timestamptz' },
};
const COLUMNS = Object.entries(TYPES).map(([name, type]) => ({ name, type: parseColumnType(type)! }));
const START = Date.UTC(2026, 0, 1);
const WORDS = Array.from({ length: 2 ** 16 }, (_, at) => (Math.imul(at, 2_654_435_761) >>> 0).toString(36));
const SECONDS = Array.from({ length: 8192 }, (_, at) => new Date(START + at * 1000).toISOString().slice(0, 20));

function product(id: number, version: number) {
  const word = (salt: number) => WORDS[Math.imul(id + salt, 2_654_435_761) >>> 16]!;
  const time = (count: number) => `${SECONDS[(count >> 10) % SECONDS.length]}${100_000 + (count % 1024) * 877}Z`;
  return newRow({
    id,
    tenant_id: `tenant-${id % 40}`,
    slug: `product-${word(1)}`,
    name: `Product ${word(2)} ${id}`,
    description: `A ${word(3)} thing made of ${word(4)}, with ${word(5)} and ${word(version)} for everyday use.`,
    status: id % 5 === 0 ? 'draft' : 'published',
    price: Decimal.fromUnscaled((id * 37 + version) % 100_000, 2),
    stock: version,
    weight: (id % 977) / 8,
    featured: id % 11 === 0,
    created_at: time(id),
    updated_at: time(version),
  });
}

export async function cpuMicros(work: () => Promise<unknown>) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

/** A 12-column table in a lake in the folder. Each write sets `stock` to its offset. */
export async function openProducts(folder: string, settings = {}) {
  const yaml = JSON.stringify({ storage: folder, lake: settings, tables: { products: { lake: {} } } });
  const config = await parseConfig(yaml, { file: join(folder, 'fanout.yaml'), env: {} });
  const context = new Context(config, createLogger(console.error));
  const table = config.tables.get('products')!;
  const sink = await lake.open(context, table);
  let offset = 0;

  function change(id: number): Change {
    const place = { topic: 'shop.public.products', partition: 0, offset: BigInt(offset), timestamp: START + offset };
    const source = { connector: 'postgresql', order: [offset * 200, offset * 200 + 88], time: place.timestamp * 1000 };
    const record = {
      topic: place.topic,
      partition: 0,
      offset: place.offset,
      timestamp: place.timestamp,
      key: null,
      value: null,
      headers: [],
    };
    const position = { topic: place.topic, partition: 0, offset: place.offset, timestamp: place.timestamp, source };
    const [key, after] = [newRow({ id }), product(id, offset++)];
    return {
      table: 'products',
      op: 'update',
      key,
      before: null,
      after,
      missing: [],
      columns: COLUMNS,
      allColumns: true,
      position,
      record,
    };
  }

  return {
    context,
    table,
    written: () => offset,
    figures: () => lake.figures!(context, table),
    jobs: lake.jobs!(config),

    /** Gives the CPU microseconds that the sink took. */
    write(count: number, idAt: (index: number) => number) {
      const changes = Array.from({ length: count }, (_, index) => change(idAt(index)));
      return cpuMicros(() => sink.write({ changes, skipped: [] }));
    },
  };
}
