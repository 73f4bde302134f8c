import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import type { SourceRecord } from '../../../shared/debezium/index.js';
import { FastJson } from '../../../shared/debezium/wire/fast-json.js';
import { JsonMessages } from '../../../shared/debezium/wire/json-messages.js';
import { toStored } from '../../../shared/values/stored.js';
import { CAPTURES, captureRecords } from '../../support/captures.js';
import { decodeRecords, records } from '../../support/debezium.js';
import { damaged } from './damage.js';

async function outcome(input: SourceRecord[], fastPath: boolean) {
  const { decoded, warnings } = await decodeRecords(input, { fastPath });
  const results = decoded.map((result) => {
    if (result.kind === 'change') return toStored({ ...result, change: { ...result.change, record: null } });
    return result.kind === 'skipped' ? result.reason : result.error.message;
  });
  return { results, warnings };
}

async function expectSameAsPlain(input: SourceRecord[]) {
  expect(await outcome(input, true)).toEqual(await outcome(input, false));
}

test.each(CAPTURES)('the fast path reads %s as the plain parser does', (name) =>
  expectSameAsPlain(captureRecords(name).slice(-30)),
);

test.each(['postgres-shop', 'postgres-shop-no-schemas', 'mariadb-shop', 'postgres-shop-flattened'])(
  'nearly all of %s takes the fast path',
  (name) => {
    const messages = new JsonMessages();
    const plain = vi.fn((bytes: Buffer) => messages.read(bytes, 'The value'));
    const fast = new FastJson(plain);
    const values = captureRecords(name).flatMap(({ value }) => value ?? []);
    for (const value of values) fast.read(value);
    expect(plain.mock.calls.length).toBeLessThan(values.length / 20);
  },
);

const token = fc.oneof(
  fc.string({ unit: 'binary' }).map((text) => JSON.stringify(text)),
  fc.bigInt({ min: -(2n ** 70n), max: 2n ** 70n }).map(String),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc.constantFrom('null', 'true', 'false', '1.0', '-0', '1E400', '"\\u00e9\\/"', '"__debezium_unavailable_value"'),
  fc.constantFrom('[]', '[1,null,"a\\n"]', '[[1]]', '{}', '{"a":1}', '{"type":"string"}', '9007199254740993'),
  fc.constantFrom('01', '1.', '+1', '"\t"', '"\\x"', '"\\u12"', 'nul', '[1,]', '"', '', '1,"id":2', '"\uFFFD"'),
);
const name = fc.constantFrom('a', '1', 'schema', 'payload', '__proto__', 'op', 'a.b', '(é)', 'x"\\', 'ts_ms', '');

test('rows of any names and values, well formed or not, are read alike', async () => {
  const topics = fc.record({
    names: fc.uniqueArray(name, { minLength: 1, maxLength: 3 }),
    rows: fc.array(fc.array(token, { minLength: 4, maxLength: 4 }), { minLength: 2, maxLength: 10 }),
    flattened: fc.boolean(),
    space: fc.constantFrom('', ' '),
  });
  await fc.assert(
    fc.asyncProperty(topics, async ({ names, rows, flattened, space }) => {
      const object = (members: string[][]) =>
        `{${members.map(([member, value]) => `${JSON.stringify(member)}:${space}${value}`).join(`,${space}`)}}`;
      const values = rows.map((tokens) => {
        const row = object(names.map((column, index) => [column, tokens[index]]));
        const source = object(Object.entries({ connector: '"postgresql"', lsn: '7', xmin: tokens[3] }));
        return flattened ? row : object(Object.entries({ after: row, source, op: '"c"', ts_ns: '1' }));
      });
      await expectSameAsPlain(records(...values.map((value) => ({ value }))));
    }),
    { numRuns: 200 },
  );
});

test.each(['postgres-types', 'postgres-shop-no-schemas', 'postgres-shop-flattened'])(
  'a damaged record of %s fails or passes alike, after its layout is learned',
  async (capture) => {
    const [sample] = captureRecords(capture);
    const victims = fc.array(damaged(sample), { minLength: 10, maxLength: 10 });
    await fc.assert(
      fc.asyncProperty(victims, (others) => expectSameAsPlain([sample, ...others])),
      { numRuns: 12 },
    );
  },
);
