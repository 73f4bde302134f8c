import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readAvro } from '../../../shared/debezium/avro/avro-binary.js';
import { AvroSchemas } from '../../../shared/debezium/avro/avro-type.js';
import { DebeziumDecoder } from '../../../shared/debezium/index.js';
import { toInteger, type Value } from '../../../shared/values/value.js';
import {
  DECODED_ROW,
  encodeAvro,
  envelopeSchema,
  framed,
  INSERT_BYTES,
  idBytes,
  KEY_BYTES,
  KEY_SCHEMA,
  ROW_SCHEMA,
} from '../../support/avro.js';
import { decode, decodeRecords, event, records, struct, typesOf } from '../../support/debezium.js';
import { type Reply, startHttpServer } from '../../support/http-server.js';
import { damaged } from './damage.js';

const INSERT = { key: framed(1, KEY_BYTES), value: framed(2, INSERT_BYTES) };
const GUID = '00000000-0000-0000-0000-000000000002';
const confluent = (schema: unknown, rest = {}) => ({ schema: JSON.stringify(schema), ...rest });
const CONFLUENT = { '/schemas/ids/1': confluent(KEY_SCHEMA), '/schemas/ids/2': confluent(envelopeSchema()) };

async function registry(bodies: Record<string, unknown> = CONFLUENT, fault: () => Reply | undefined = () => undefined) {
  const server = await startHttpServer(
    ({ url }) => fault() ?? (url in bodies ? { body: bodies[url] } : { status: 404 }),
  );
  return { ...server, options: { schemaRegistry: { url: server.url } } };
}

const read = (schema: unknown, bytes: Buffer) => readAvro(new AvroSchemas().read(schema as Value), bytes, 'It');

test('values are exact, a null stays null, and each schema is fetched once', async () => {
  const { options, requests } = await registry();
  const { changes, rows } = await decode([INSERT, INSERT, { ...INSERT, value: null }], options, 1);
  expect(changes[0].after).toEqual(DECODED_ROW);
  expect(Object.values(typesOf(changes[0]))).toEqual([
    'long',
    'decimal(10,2)',
    'timestamp',
    'float',
    'list<string>',
    'int',
  ]);
  expect([rows, requests.length]).toEqual([[], 2]);
});

test('whatever avsc writes is read back', () => {
  const types = {
    long: 'long',
    double: 'double',
    text: ['null', 'string'],
    flags: { type: 'map', values: { type: 'array', items: 'boolean' } },
    pair: { type: 'fixed', name: 'Pair', size: 2 },
    size: { type: 'enum', name: 'Size', symbols: ['S', 'M'] },
  };
  const schema = { type: 'record', name: 'All', fields: Object.entries(types).map(([name, type]) => ({ name, type })) };
  const values = fc.record({
    long: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(toInteger),
    double: fc.double(),
    text: fc.option(fc.string({ unit: 'grapheme' })),
    flags: fc.dictionary(fc.stringMatching(/^[a-c]{0,3}$/), fc.array(fc.boolean())),
    pair: fc.uint8Array({ minLength: 2, maxLength: 2 }).map((bytes) => Buffer.from(bytes)),
    size: fc.constantFrom('S', 'M'),
  });
  fc.assert(fc.property(values, (value) => void expect(read(schema, encodeAvro(schema, value))).toEqual(value)));
});

test('a few bytes cannot ask for endless work', () => {
  expect(() => read({ type: 'array', items: 'null' }, encodeAvro('long', 2n ** 60n))).toThrow(/does not fit/);
  const doubling = Array.from({ length: 40 }).reduce(
    (inner, _, level) => ({
      type: 'record',
      name: `T${level + 1}`,
      fields: [
        { name: 'a', type: inner },
        { name: 'b', type: `T${level}` },
      ],
    }),
    { type: 'record', name: 'T0', fields: [] },
  );
  expect(() => read(doubling, Buffer.alloc(0))).toThrow(/too large/);
});

test('damaged Avro gives a change or a dead letter', async () => {
  const { options } = await registry();
  const [sample] = records(INSERT);
  const { decoded, errors } = await decodeRecords([sample, ...fc.sample(damaged(sample), 200)], options);
  expect(decoded).toHaveLength(201);
  expect(new Set(errors.map(({ fault }) => fault))).toEqual(new Set(['record']));
});

describe('the schema is found', () => {
  const byName = envelopeSchema('shop.public.items.Value');
  const cloudEvent = {
    specversion: '1.0',
    iodebeziumop: 'c',
    dataschema: 'http://unused.invalid/2',
    data: INSERT.value.toString('base64'),
  };
  const guid = Buffer.concat([Buffer.of(1), idBytes(2, 16)]);

  // biome-ignore format: a table
  test.each<[string, string, Record<string, unknown>, object]>([
    ["by Confluent's GUID in a header", '', { [`/schemas/guids/${GUID}`]: CONFLUENT['/schemas/ids/2'] }, { value: INSERT_BYTES, headers: { __value_schema_id: guid } }],
    ["with Confluent's references", '', { '/schemas/ids/2': confluent(byName, { references: [{ subject: 'a/b', version: 1 }] }), '/subjects/a%2Fb/versions/1': confluent(ROW_SCHEMA) }, { value: INSERT.value }],
    ["by Apicurio 3's content id, with references", '/apis/registry/v3', {
      '/apis/registry/v3/ids/contentIds/2': byName,
      '/apis/registry/v3/ids/contentIds/2/references': [{ artifactId: 'row', version: '1' }],
      '/apis/registry/v3/groups/default/artifacts/row/versions/1/content': ROW_SCHEMA,
    }, { value: INSERT.value }],
    ["for a CloudEvent's data", '', CONFLUENT, { value: cloudEvent }],
  ])('%s', async (_, root, bodies, sent) => {
    const { url } = await registry(bodies);
    const { changes } = await decode([{ value: null, ...sent }], { schemaRegistry: { url: url + root } });
    expect(changes.map(({ after }) => after)).toEqual([DECODED_ROW]);
  });
});

test("Apicurio's JSON converter gets its types from the registry", async () => {
  const row = struct({ id: { type: 'int32', name: 'io.debezium.time.Date' } });
  const { url } = await registry({ '/apis/registry/v2/ids/globalIds/7': struct({ after: row }) });
  const value = { schemaId: 7, payload: event('c', { id: 0 }).value };
  const { changes } = await decode([{ value }], { schemaRegistry: { url: `${url}/apis/registry/v2/` } });
  expect(changes[0].after).toEqual({ id: '1970-01-01' });
});

test("Avro's JSON encoding is read with its schema, and with a warning without", async () => {
  const row = {
    id: 1,
    price: { bytes: '\xffj' },
    at: null,
    weight: null,
    tags: { array: [{ string: 'a' }] },
    stock: null,
  };
  const payload = {
    before: null,
    after: { 'shop.public.items.Value': row },
    source: { connector: 'postgresql' },
    op: 'c',
  };
  const sent = [{ value: { schema: envelopeSchema(), payload } }, { value: payload }];
  const { changes, warnings } = await decode(sent, { columns: { price: 'decimal(10,2)' } });
  expect(changes.map(({ after }) => after)).toMatchObject(Array(2).fill({ price: { text: '-1.50' }, tags: ['a'] }));
  expect(warnings).toHaveLength(1);
});

describe('faults', () => {
  test('an outage is transient, and the batch is read once it ends', async () => {
    let status: number | undefined = 503;
    const { options } = await registry(CONFLUENT, () => (status ? { status } : undefined));
    const decoder = new DebeziumDecoder(options);
    await expect(decoder.decode(records(INSERT))).rejects.toMatchObject({ fault: 'transient' });
    status = undefined;
    expect(await decoder.decode(records(INSERT))).toMatchObject([{ kind: 'change' }]);
  });

  test("refused credentials are the set-up's fault", async () => {
    const { url, requests } = await registry({}, () => ({ status: 401 }));
    const schemaRegistry = { url, username: 'a', password: 'b' };
    await expect(decode([INSERT], { schemaRegistry })).rejects.toMatchObject({ kind: 'unauthorized' });
    expect(requests[0].headers.authorization).toBe('Basic YTpi');
  });

  test('no registry, the wrong registry and Protobuf hold the topic instead of making dead letters', async () => {
    const protobuf = { '/schemas/ids/2': { schemaType: 'PROTOBUF', schema: 'syntax = "proto3";' } };
    for (const options of [{}, (await registry({})).options, (await registry(protobuf)).options]) {
      await expect(decode([INSERT], options)).rejects.toMatchObject({ fault: 'setup' });
    }
  });

  test('one stray record among readable ones is a dead letter', async () => {
    const stray = { value: framed(99, INSERT_BYTES) };
    const oneOfEach = { errors: [{ fault: 'record' }], changes: [{ op: 'insert' }] };
    expect(await decode([stray, event('c', { id: 1 })])).toMatchObject(oneOfEach);
    expect(await decode([stray, INSERT], (await registry()).options)).toMatchObject(oneOfEach);
    const knowing = await registry({ ...CONFLUENT, '/subjects/shop.public.items-value/versions': [1] });
    expect(await decode([stray, INSERT], knowing.options, 1)).toMatchObject(oneOfEach);
  });
});
