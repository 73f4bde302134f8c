import { describe, expect, test } from 'vitest';
import { parseColumnType } from '../../../shared/values/column-type.js';
import { Decimal, newRow, type Value } from '../../../shared/values/value.js';
import { ChangeStream } from '../../support/changes.js';
import { testLake } from './support.js';

const BIG = 2n ** 53n + 1n;

/** A type with `?` in front is inferred. */
function column(name: string, written: string) {
  return {
    name,
    type: parseColumnType(written.replace('?', '')) ?? { kind: 'unknown' as const },
    inferred: written.startsWith('?'),
  };
}

const CASES: [claim: string, values: [type: string, value: Value][], ends: string, readBack?: Value[]][] = [
  [
    'starts null',
    [
      ['?unknown', null],
      ['?long', 5],
    ],
    'long',
  ],
  [
    'turns fractional',
    [
      ['?long', 1],
      ['?double', 2.5],
      ['?long', 3],
    ],
    'double',
  ],
  [
    'turns fractional after a big number',
    [
      ['?long', BIG],
      ['?double', 2.5],
    ],
    'string',
    [new Decimal(`${BIG}`), new Decimal('2.5')],
  ],
  [
    'gets a big number after a fraction',
    [
      ['?double', 2.5],
      ['?long', BIG],
    ],
    'string',
    [new Decimal('2.5'), new Decimal(`${BIG}`)],
  ],
  [
    'mixes types',
    [
      ['?long', 42],
      ['?boolean', true],
      ['?string', '42'],
    ],
    'string',
  ],
  [
    'is declared after a while',
    [
      ['?string', 'AJY='],
      ['decimal(10,2)', new Decimal('1.50')],
    ],
    'decimal(10, 2)',
  ],
  [
    'widens from int',
    [
      ['int', 1],
      ['long', BIG],
      ['int', 2],
    ],
    'long',
  ],
  [
    'gains digits after the point',
    [
      ['decimal(5,1)', new Decimal('1.5')],
      ['decimal(5,3)', new Decimal('0.125')],
    ],
    'decimal(7, 3)',
    [new Decimal('1.500'), new Decimal('0.125')],
  ],
  [
    'gains a time of day',
    [
      ['date', '2024-03-31'],
      ['timestamp', '2024-03-31T02:30:00.000000'],
    ],
    'timestamp',
  ],
];

describe.each([1, 100])('in batches of %i', (size) => {
  test.each(CASES)(
    'a column that %s ends with one type and every value, in both tables',
    async (_, values, ends, readBack) => {
      const [lake, { insert }] = [await testLake({ settings: { mirrorFileRows: 1 } }), new ChangeStream()];
      await lake.apply(
        values.map(([type, v], id) => insert({ id, v }, { columns: [column('id', 'long'), column('v', type)] })),
        size,
      );
      const expected = readBack ?? values.map(([, value]) => value);
      expect((await lake.rows()).map((row) => row.v)).toEqual(expected);
      expect((await lake.changes()).map((change) => change.after?.v)).toEqual(expected);
      expect([await lake.schema(), await lake.schema('changelog')]).toEqual(Array(2).fill({ id: 'long', v: ends }));
    },
  );

  test('a dropped column leaves the mirror, stays in the changelog, and a lagging partition does not bring it back', async () => {
    const [lake, { insert }] = [await testLake(), new ChangeStream()];
    const [first, lagging, last] = [
      insert({ id: 1, old: 'a' }),
      insert({ id: 2, old: 'b' }, { partition: 1 }),
      insert({ id: 3, added: 'c' }),
    ];
    await lake.apply([first, last, lagging], size);
    expect(await lake.rows()).toEqual([1, 2, 3].map((id) => ({ id, added: id === 3 ? 'c' : null })));
    expect((await lake.changes()).map((change) => change.after?.old)).toEqual(['a', null, 'b']);
  });

  test('a column that is dropped and added again starts empty', async () => {
    const [lake, { insert }] = [await testLake(), new ChangeStream()];
    await lake.apply([insert({ id: 1, v: 'a' }), insert({ id: 2 }), insert({ id: 3, v: 7 })], size);
    expect((await lake.rows()).map((row) => row.v)).toEqual([null, null, 7]);
    expect(await lake.schema('changelog')).toEqual({ id: 'long', _dropped_v: 'string', v: 'long' });
    expect((await lake.changes()).map((change) => change.after?.v)).toEqual(['a', null, 7]);
  });

  test('a key column that widens still finds its rows', async () => {
    const [lake, { update }] = [await testLake({ settings: { mirrorFileRows: 1 } }), new ChangeStream()];
    const write = (type: string, id: Value, v: number) =>
      update({ id, v }, { columns: [column('id', type), column('v', 'int')] });
    await lake.apply(
      [write('int', 1, 0), write('int', 2, 0), write('long', 1, 1), write('decimal(22,2)', new Decimal('2.00'), 2)],
      size,
    );
    expect(await lake.rows()).toEqual([1, 2].map((v) => ({ id: new Decimal(`${v}.00`), v })));
  });
});

test('a change of type that Iceberg cannot express is logged, without values', async () => {
  const [lake, { insert }] = [await testLake(), new ChangeStream()];
  await lake.apply([insert({ id: 1, v: 1 }), insert({ id: 2, v: 'secret' })]);
  expect(lake.logs.map(({ message }) => message)).toEqual([
    'Column v changes from long to string; old values are converted, and kept.',
  ]);
});

test('columns with odd or clashing names lose nothing, and the system columns keep their meaning', async () => {
  const [lake, { insert }] = [await testLake(), new ChangeStream()];
  const names = ['_op', '_OFFSET', 'Name', 'name', '__proto__', 'prix d’été.net', ''];
  const row = newRow({ id: 1 }, Object.fromEntries(names.map((name) => [name, `of ${name}`])));
  await lake.write(insert(row));
  expect((await lake.rows()).map(Object.entries)).toEqual([Object.entries(row)]);
  expect(Object.keys(await lake.schema())).toEqual([
    'id',
    '_op_2',
    '_OFFSET_2',
    'Name',
    'name_2',
    '__proto__',
    'prix d’été.net',
    '_2',
  ]);
  expect(await lake.changes()).toMatchObject([{ op: 'insert', position: { offset: 0n } }]);
});

test('a document with thousands of fields is refused, and adds no column', async () => {
  const [lake, { insert }] = [await testLake(), new ChangeStream()];
  const wide = Object.fromEntries(Array.from({ length: 2001 }, (_, at) => [`f${at}`, 1]));
  expect(await lake.write(insert({ id: 1 }), insert({ id: 2, ...wide }))).toHaveLength(1);
  expect(await lake.schema('changelog')).toEqual({ id: 'long' });
});
