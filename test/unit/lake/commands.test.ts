import { expect, test } from 'vitest';
import { FORMATS } from '../../../cli/history/formats.js';
import { keyChoice } from '../../../cli/history/key-option.js';
import { readHistory } from '../../../functions/lake/history.js';
import type { Change } from '../../../shared/change.js';
import { Decimal, newRow } from '../../../shared/values/value.js';
import { captureText } from '../../support/captures.js';
import { ChangeStream } from '../../support/changes.js';
import { collect } from '../../support/collect.js';
import { project } from '../../support/runs.js';
import { testLake } from './support.js';

async function historyOf(changes: Change[], key?: string) {
  const lake = await testLake();
  await lake.write(...changes);
  const entries = () => readHistory(lake.context, lake.table, key === undefined ? undefined : keyChoice(key));
  const printed = async (format: keyof typeof FORMATS) => (await collect(FORMATS[format](entries()))).join('');
  return { printed, lines: (await collect(entries())).map((entry) => [entry.op, entry.field, entry.old, entry.new]) };
}

test('history has a line for each changed field, with old values from earlier changes where the source sent none', async () => {
  const { insert, update, truncate } = new ChangeStream();
  const changes = [
    insert({ id: 1, n: 1, body: 'long' }),
    insert({ id: 2, n: 5, body: '' }),
    update({ id: 1, n: 2 }, { missing: ['body'] }),
    truncate(),
  ];
  expect((await historyOf(changes, '1')).lines).toEqual([
    ['insert', 'id', undefined, 1],
    ['insert', 'n', undefined, 1],
    ['insert', 'body', undefined, 'long'],
    ['update', 'n', 1, 2],
    ['truncate', undefined, undefined, undefined],
  ]);
});

test('history takes old values from the before-image, and a delete lists what the row held', async () => {
  const stream = new ChangeStream();
  const before = newRow({ id: 1, price: new Decimal('1.50'), raw: Buffer.of(1) });
  const { lines } = await historyOf([
    stream.update({ ...before, price: new Decimal('2.00') }, { before }),
    stream.delete({ id: 1 }),
  ]);
  expect(lines.map((line) => line.slice(0, 3))).toEqual([
    ['update', 'price', new Decimal('1.50')],
    ['delete', 'id', 1],
    ['delete', 'price', new Decimal('2.00')],
    ['delete', 'raw', Buffer.of(1)],
  ]);
});

test('the table shows two long values from where they differ', async () => {
  const { insert, update } = new ChangeStream();
  const start = 'A kettle that boils a litre of water in about ';
  const { printed } = await historyOf([
    insert({ id: 1, text: `${start}3 min` }),
    update({ id: 1, text: `${start}4 min` }),
  ]);
  expect(await printed('table')).toMatch(/update +1 +text +… in about 3 min +… in about 4 min\n/);
});

test('CSV keeps formulas and long numbers from a spreadsheet, and JSON keeps every digit', async () => {
  const { printed } = await historyOf([
    new ChangeStream().insert({ id: 2n ** 53n + 1n, '=name': '=1+1,"x"', debt: -5 }),
  ]);
  const start = "2026-01-01T00:00:00.001000Z,insert,'9007199254740993";
  expect((await printed('csv')).split('\r\n')).toEqual([
    '\uFEFFtime,op,key,field,old,new',
    `${start},id,,'9007199254740993`,
    `${start},'=name,,"'=1+1,""x"""`,
    `${start},debt,,-5`,
    '',
  ]);
  expect(await printed('json')).toContain('"key":{"id":9007199254740993},"field":"debt","new":-5');
});

test('--key takes values in order, by name or as JSON, and says what the key is when they do not fit', () => {
  const parts = (text: string, columns = ['no', 'line']) => Object.fromEntries(keyChoice(text)(columns));
  expect(['A1,3', 'line=3,no=A1', '{"no":"A1","line":3}'].map((text) => parts(text))).toEqual(
    Array(3).fill({ no: 'A1', line: '3' }),
  );
  expect([parts('no=A1'), parts('a,b=c', ['id'])]).toEqual([{ no: 'A1' }, { id: 'a,b=c' }]);
  expect(() => parts('A1')).toThrow("the table's key, which is no, line");
});

test('without a config, maintain and history find the tables that a run made', async () => {
  const { run, fanout } = project();
  await run(['--from', '-', '--batch-size', '3'], captureText('postgres-evolving'));
  const [maintained, history, unknown] = await Promise.all([
    fanout(['maintain', '--json']),
    fanout(['history', 'members', '--key', '4']),
    fanout(['history', 'nobody']),
  ]);
  expect(JSON.parse(maintained.stdout)).toEqual({
    tables: [{ table: 'members', merged: 0, compacted: 3, expired: 0, removed: 0 }],
  });
  expect(history.stdout).toMatch(/update +4 +visits +4 +44\n/);
  expect(unknown).toMatchObject({ status: 2, stderr: expect.stringContaining('no changelog of nobody') });
});
