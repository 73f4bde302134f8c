// The records that Debezium 3.7 writes for a 12-column PostgreSQL table with the default replica identity.

const NAME = 'shop.public.products';
const START_MICROS = Date.UTC(2026, 0, 1) * 1000;
const WORDS = `linen cotton steel oak ceramic woven washable classic light soft durable handmade café naïve compact
  shirt kettle lamp table basket towel jacket bottle blanket chair summer winter kitchen garden travel`.split(/\s+/);

export const HEADERS = {
  '__debezium.context.connectorLogicalName': 'shop',
  '__debezium.context.taskId': '0',
  '__debezium.context.connectorName': 'postgresql',
  '__debezium.context.runId': '01a2921c-5b89-7894-ad5e-e04ef0417438',
};

/** What a config must declare where the records have no schemas. */
export const ENCODED_COLUMNS = { price: 'decimal(10,2)', created_at: 'timestamptz', updated_at: 'timestamptz' };

const required = (field: string, type: string, more = {}) => ({ type, optional: false, ...more, field });
const optional = (field: string, type: string, more = {}) => ({ type, optional: true, ...more, field });
const struct = (name: string, isOptional: boolean, fields: object[]) => ({
  type: 'struct',
  fields,
  optional: isOptional,
  name,
});
const logical = (name: string, parameters?: object) => ({ name, version: 1, parameters });

const ROW_SCHEMA = struct(`${NAME}.Value`, true, [
  required('id', 'int64'),
  ...['tenant_id', 'slug', 'name'].map((name) => required(name, 'string')),
  optional('description', 'string'),
  required(
    'price',
    'bytes',
    logical('org.apache.kafka.connect.data.Decimal', { scale: '2', 'connect.decimal.precision': '10' }),
  ),
  required('stock', 'int32'),
  required('weight', 'double'),
  required('status', 'string'),
  required('featured', 'boolean'),
  ...['created_at', 'updated_at'].map((name) => required(name, 'string', logical('io.debezium.time.ZonedTimestamp'))),
]);
const SNAPSHOT_STATES = 'true,first,first_in_data_collection,last_in_data_collection,last,false,incremental';
const SOURCE_SCHEMA = struct('io.debezium.connector.postgresql.Source', false, [
  ...['version', 'connector', 'name'].map((name) => required(name, 'string')),
  required('ts_ms', 'int64'),
  optional('snapshot', 'string', {
    ...logical('io.debezium.data.Enum', { allowed: SNAPSHOT_STATES }),
    default: 'false',
  }),
  required('db', 'string'),
  optional('sequence', 'string'),
  ...['ts_us', 'ts_ns'].map((name) => optional(name, 'int64')),
  ...['schema', 'table'].map((name) => required(name, 'string')),
  ...['txId', 'lsn', 'xmin'].map((name) => optional(name, 'int64')),
  optional('origin', 'string'),
  optional('origin_lsn', 'int64'),
]);
const TRANSACTION_SCHEMA = struct('event.block', true, [
  required('id', 'string'),
  ...['total_order', 'data_collection_order'].map((name) => required(name, 'int64')),
]);
const KEY_SCHEMA = JSON.stringify(struct(`${NAME}.Key`, false, [required('id', 'int64')]));
const VALUE_SCHEMA = JSON.stringify({
  ...struct(`${NAME}.Envelope`, false, [
    { ...ROW_SCHEMA, field: 'before' },
    { ...ROW_SCHEMA, field: 'after' },
    { ...SOURCE_SCHEMA, version: 1, field: 'source' },
    { ...TRANSACTION_SCHEMA, version: 1, field: 'transaction' },
    required('op', 'string'),
    ...['ts_ms', 'ts_us', 'ts_ns'].map((name) => optional(name, 'int64')),
  ]),
  version: 2,
});

/** Java drops the zeros at the end of a fraction. */
function instant(micros: number) {
  const fraction = String(1e6 + (micros % 1e6)).slice(1);
  return `${new Date(micros / 1000).toISOString().slice(0, 20)}${fraction}Z`.replace(/\.?0*Z$/, 'Z');
}

function base64Of(cents: number) {
  const bytes = Buffer.alloc(Math.floor((Math.log2(cents) + 1) / 8) + 1);
  bytes.writeIntBE(cents, 0, bytes.length);
  return bytes.toString('base64');
}

/** Whole numbers below a limit, from Lehmer's generator. */
function randomNumbers() {
  let state = 1;
  return (limit: number) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
}

function productOf(id: number, micros: number, below: (limit: number) => number) {
  const word = (salt: number) => WORDS[(Math.imul(id + salt, 2_654_435_761) >>> 8) % WORDS.length];
  const cents = 100 + below(50_000);
  const text = Array.from({ length: 6 + (id % 9) }, (_, at) => word(at * 7919)).join(' ');
  const row = {
    id,
    tenant_id: `tenant-${id % 40}`,
    slug: `product-${id}`,
    name: `${word(1)} ${word(2)} ${id}`,
    description: id % 10 === 9 ? null : `${text}.`,
    price: base64Of(cents),
    stock: below(1000),
    weight: (id % 977) / 8 + 0.0625,
    status: id % 5 === 0 ? 'draft' : 'published',
    featured: id % 11 === 0,
    created_at: instant(START_MICROS - id * 1_000_003),
    updated_at: instant(micros),
  };
  return { row, cents };
}

const PADDING = `"tenant_id":"","slug":"","name":"","description":null,"price":"AA==","stock":0,"weight":0.0,"status":"","featured":false,"created_at":"1970-01-01T00:00:00Z","updated_at":"1970-01-01T00:00:00Z"`;

function envelopeOf(op: string, id: number, row: object | undefined, number: number, micros: number) {
  const lsn = 26_000_000 + number * 312;
  const times = (at: number) => [`"ts_ms":${Math.floor(at / 1000)}`, `"ts_us":${at},"ts_ns":${at}000`];
  const [millis, finer] = times(micros);
  const source = [
    `"version":"3.7.1.Final","connector":"postgresql","name":"shop",${millis},"snapshot":"false","db":"shop"`,
    `"sequence":"[\\"${lsn - 312}\\",\\"${lsn}\\"]",${finer},"schema":"public","table":"products"`,
    `"txId":${700 + number},"lsn":${lsn},"xmin":null,"origin":null,"origin_lsn":null`,
  ];
  const rows = row ? `"before":null,"after":${JSON.stringify(row)}` : `"before":{"id":${id},${PADDING}},"after":null`;
  return `{${rows},"source":{${source}},"transaction":null,"op":"${op}",${times(micros + 340_678)}}`;
}

/** 25% inserts, 70% updates and 5% deletes, each to any live row. The same count always gives the same changes. */
export function* productChanges(count: number, schemas: boolean) {
  const below = randomNumbers();
  const wrap = (schema: string, payload: string) => (schemas ? `{"schema":${schema},"payload":${payload}}` : payload);
  const live: number[] = [];
  for (let number = 0, lastId = 0; number < count; number++) {
    const [roll, micros] = [live.length === 0 ? 0 : below(100), START_MICROS + number * 1013];
    const op = roll < 25 ? 'c' : roll < 95 ? 'u' : 'd';
    const at = op === 'c' ? live.push(++lastId) - 1 : below(live.length);
    const id = live[at]!;
    if (op === 'd') live.copyWithin(at, -1).pop();
    const product = op === 'd' ? undefined : productOf(id, micros, below);
    yield {
      key: wrap(KEY_SCHEMA, `{"id":${id}}`),
      value: wrap(VALUE_SCHEMA, envelopeOf(op, id, product?.row, number, micros)),
      expected: { number, op, id, ...product?.row, cents: product?.cents },
    };
  }
}
