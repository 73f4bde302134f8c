import { expect, test } from 'vitest';
import { decode, event } from '../../support/debezium.js';

const pg = (sequence: string | null, lsn: unknown) => ({ connector: 'postgresql', sequence, lsn });
const binlog = (file: string, pos: number, row = 0) => ({ connector: 'mysql', file, pos, row });
const mssql = (commit_lsn: string, change_lsn: string | null) => ({ connector: 'sqlserver', commit_lsn, change_lsn });
const oracle = (fields: object) => ({ connector: 'oracle', ...fields });

// biome-ignore format: a table
test.each<[string, object, object]>([
  ["PostgreSQL's commit order, against its LSNs", pg('["100","220"]', 220), pg('["230","210"]', 210)],
  ["PostgreSQL's LSN before 1.5, beyond 2^53", pg(null, 9007199254740992n), pg(null, 9007199254740993n)],
  ["PostgreSQL's LSN before the first commit", pg('[null,"98"]', 98), pg('["99","1040"]', 1040)],
  ["an incremental snapshot's sequence", pg('["5","98"]', 98), pg('["5","1040"]', null)],
  ['binlog positions as numbers', binlog('bin.000007', 98), binlog('bin.000007', 1040)],
  ['the next binlog file', binlog('bin.000007', 1040), binlog('bin.000008', 4)],
  ['a seventh digit in the file name', binlog('a.b.999999', 9), binlog('a.b.1000000', 4)],
  ['the row in one binlog event', binlog('bin.000007', 98, 9), binlog('bin.000007', 98, 10)],
  ["SQL Server's commit, against its change LSN", mssql('0000003a:00002f50:0009', '0000003a:00002f50:0008'), mssql('0000003a:00002f50:000a', '0000003a:00002f50:0002')],
  ["SQL Server's snapshot", mssql('0000003a:00002f50:0001', null), mssql('0000003b:00000001:0001', '0000003b:00000001:0000')],
  ["Oracle's commit SCN as a number", oracle({ commit_scn: '999', scn: '998' }), oracle({ commit_scn: '1000', scn: '5' })],
  ["Oracle's sequence in a transaction", oracle({ commit_scn: '9', scn: '8', txSeq: 1 }), oracle({ commit_scn: '9', scn: '8', txSeq: 2 })],
  ["Oracle's redo address", oracle({ scn: '8', rs_id: ' 0x000001.0000000f.0010 ' }), oracle({ scn: '8', rs_id: ' 0x000001.00000010.0010 ' })],
  ["XStream's position", oracle({ lcr_position: '000000000f' }), oracle({ lcr_position: '0000000010' })],
])('across partitions, %s decides', async (_, older, newer) => {
  const sent = [
    { ...event('u', { id: 1, v: 'old' }, older), partition: 0 },
    { ...event('u', { id: 1, v: 'new' }, newer), partition: 1 },
  ];
  expect((await decode(sent)).rows).toEqual([{ id: 1, v: 'new' }]);
  expect((await decode(sent.reverse())).rows).toEqual([{ id: 1, v: 'new' }]);
});

test('within a partition the offset decides, even after a binlog reset', async () => {
  const sent = [
    event('u', { id: 1, v: 'old' }, binlog('bin.000009', 5)),
    event('u', { id: 1, v: 'new' }, binlog('bin.000001', 4)),
  ];
  expect((await decode(sent)).rows).toEqual([{ id: 1, v: 'new' }]);
});

test("one row's position says nothing about another's", async () => {
  const sent = [event('c', { id: 1 }, pg('["100","220"]', 220)), event('c', { id: 2 }, pg('["230","210"]', 210))];
  expect((await decode(sent)).rows).toHaveLength(2);
});

test.each([
  pg('[null,"-9223372036854775808"]', -9223372036854776000n),
  binlog('', 0),
  oracle({ scn: '0', commit_scn: '0' }),
])("an embedded engine's dummy position is unknown (%#)", async (source) => {
  const { changes } = await decode([event('r', { id: 1 }, { ...source, ts_ms: 0 })]);
  expect(changes[0].position.source).toMatchObject({ order: [], time: null });
});

test("the time is the database's, in microseconds", async () => {
  const sources = [{ ts_ms: 1_700_000_000_001 }, { ts_us: 1_700_000_000_001_002 }];
  const { changes } = await decode(sources.map((source) => event('c', { id: 1 }, source, { ts_ms: 5 })));
  expect(changes.map(({ position }) => position.source?.time)).toEqual([1_700_000_000_001_000, 1_700_000_000_001_002]);
});
