import { expect, test } from 'vitest';
import { decode, event, typesOf } from '../../support/debezium.js';

test("without schemas, a float's NaN and infinities keep its column a double", async () => {
  const { changes } = await decode([0.5, 'NaN', '-Infinity'].map((a, id) => event('c', { id, a })));
  expect(changes.map((change) => [change.after?.a, typesOf(change).a])).toEqual(
    [0.5, Number.NaN, Number.NEGATIVE_INFINITY].map((value) => [value, 'double']),
  );
});

test.each([{}, { schema: {} }, { schema: null }])('a wrapper with %j for a schema is still unwrapped', async (rest) => {
  const sent = [1, 2].map((id) => event('c', { id, a: 'x' }));
  const { rows } = await decode(
    sent.map(({ key, value }) => ({ key: { ...rest, payload: key }, value: { ...rest, payload: value } })),
  );
  expect(rows).toEqual((await decode(sent)).rows);
  expect(rows).toHaveLength(2);
});

test.each([
  ['2024-01-31T10:00:00Z', '2024-01-31T10:00:00.000000Z'],
  ['2024-02-29T10:00:00.5Z', '2024-02-29T10:00:00.500000Z'],
  ['2023-02-29T10:00:00.5Z', undefined],
  ['2024-04-31T10:00:00.123456Z', undefined],
])('the instant %s is read as %s', async (a, expected) => {
  const { changes, errors } = await decode([event('c', { id: 1, a })], { columns: { a: 'timestamptz' } });
  expect([changes[0]?.after?.a, errors.length]).toEqual([expected, expected ? 0 : 1]);
});
