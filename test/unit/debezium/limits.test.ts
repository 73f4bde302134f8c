import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sourceTableOf, valueToJson } from '../../../shared/debezium/index.js';
import { parseJson } from '../../../shared/debezium/wire/json.js';
import { CAPTURES, captureRecords } from '../../support/captures.js';
import { decode, decodeRecords, event, records, withSchema } from '../../support/debezium.js';
import { damaged } from './damage.js';

const nested = (depth: number) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
const withColumn = (json: string) => ({ key: { id: 1 }, value: `{"op":"c","after":{"id":1,"a":${json}}}` });

test('a record over 32 MiB is a dead letter, and the next is read', async () => {
  const { errors, rows } = await decode([{ value: Buffer.alloc(32 * 1024 * 1024 + 1, '[') }, event('c', { id: 2 })]);
  expect(errors.map(({ kind }) => kind)).toEqual(['record-too-large']);
  expect(rows).toEqual([{ id: 2 }]);
});

test('100 levels of nesting are read, and 101 or a million are a dead letter', async () => {
  const { errors, changes } = await decode([98, 99, 1_000_000].map((depth) => withColumn(nested(depth))));
  expect(changes).toHaveLength(1);
  expect(errors.map(({ message }) => message)).toEqual(Array(2).fill('The value is nested deeper than 100 levels.'));
});

test('the depth limit holds inside the text of a MongoDB document', async () => {
  const value = { op: 'c', after: `{"_id":1,"a":${nested(5000)}}`, source: { connector: 'mongodb' } };
  expect((await decode([{ value }])).errors[0].message).toMatch(/deeper than 100/);
});

test('megabytes of escapes, digits or base64 end in a value or a dead letter', async () => {
  const huge = [`"${'\\n'.repeat(1_000_000)}"`, '9'.repeat(2_000_000), `0.${'0'.repeat(2_000_000)}1`, '1e999999999'];
  const asBytes = withSchema(event('c', { id: 1, a: 'QUJD'.repeat(500_000) }), {
    a: { type: 'bytes', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } },
  });
  const { changes, errors } = await decode([...huge.map(withColumn), asBytes]);
  expect(changes[0].after?.a).toBe('\n'.repeat(1_000_000));
  expect(errors.map(({ kind }) => kind)).toEqual(Array(4).fill('invalid-value'));
});

const ODD_NAMES = ['__proto__', 'constructor', '_op', 'op', 'payload', 'schema', 'after', 'a b', 'a.b', 'größe', '7'];

test.each([
  ['an envelope', true, false],
  ['an envelope with a schema', true, true],
  ['a flattened row', false, false],
])('columns with odd names are ordinary in %s', async (_, inEnvelope, schemas) => {
  const row = Object.fromEntries([['id', 1], ...ODD_NAMES.map((name) => [name, 'c'])]);
  const fields = Object.fromEntries(ODD_NAMES.map((name) => [name, { type: 'string' }]));
  const plain = inEnvelope ? event('c', row) : { key: { id: 1 }, value: row };
  const sent = schemas ? withSchema(plain, fields) : plain;
  const { changes } = await decode([sent, sent]);
  expect(changes.map(({ after }) => Object.entries(after ?? {}))).toEqual(Array(2).fill(Object.entries(row)));
});

test('an error names the cause and never a value', async () => {
  const { errors } = await decode([
    { value: '{"op":"c","after":{"card":"4111 secret' },
    { value: 'secret' },
    { value: Buffer.from('{"a":"secret\xff"}', 'latin1') },
    { value: { op: 'secret', after: {} } },
    withSchema(event('c', { id: 1, card: 'secret' }), { card: { type: 'int32' } }),
    withSchema(event('c', { id: 1, card: 'secret' }), {}),
  ]);
  expect(errors.map(({ message }) => message)).toEqual([
    'The value is not JSON: it ends too early.',
    'The value is not JSON: character 1 is out of place.',
    'The value is not UTF-8 text.',
    "The event's op is none of c, u, d, r, t and m.",
    'The value of column card is not a whole number.',
    'The row has a column card, and its schema does not.',
  ]);
});

test('a record that the transport could not frame is unreadable for that reason, at its origin', async () => {
  const [record] = records(event('c', { id: 1 }));
  const { errors } = await decodeRecords([{ ...record, damage: 'The line is cut off.', origin: 'a.jsonl:3' }]);
  expect(errors[0].message).toBe('The line is cut off. (a.jsonl:3)');
});

test('the parser accepts exactly what JSON.parse accepts, with the same values', () => {
  const texts = fc.tuple(fc.json(), fc.nat(40), fc.constantFrom('', '', ',', '"', '\\', '0', '-', ' ', '}', '\n'));
  const attempt = (parse: () => unknown) => {
    try {
      return JSON.stringify(parse());
    } catch {
      return 'refused';
    }
  };
  fc.assert(
    fc.property(texts, ([json, at, insert]) => {
      const text = json.slice(0, at) + insert + json.slice(at);
      expect(attempt(() => JSON.parse(valueToJson(parseJson(text, 'It'))))).toBe(attempt(() => JSON.parse(text)));
    }),
    { numRuns: 400 },
  );
});

test.each(CAPTURES)('any damage to %s gives a change or a classified error, never a crash', async (name) => {
  const samples = captureRecords(name).filter((_, index, all) => index % Math.ceil(all.length / 6) === 0);
  const victims = fc.array(fc.oneof(...samples.map(damaged)), { minLength: 12, maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(victims, async (broken) => {
      const { decoded, errors } = await decodeRecords([samples[0], ...broken]);
      expect(decoded.length).toBeGreaterThan(broken.length);
      expect(errors.filter(({ fault }) => fault !== 'record')).toEqual([]);
      expect(['string', 'undefined']).toContain(typeof sourceTableOf(broken[0]));
    }),
    { numRuns: 8 },
  );
});
