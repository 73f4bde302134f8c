import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readRecordGroups } from '../../../cli/files/read-records.js';
import { FileTables, type TableOptions } from '../../../cli/run/file-tables.js';
import { runFromFiles } from '../../../cli/run/from-files.js';
import { Router } from '../../../cli/run/router.js';
import { folderSafe } from '../../../cli/run/table-names.js';
import { Tally } from '../../../cli/run/tally.js';
import { testContext } from '../../support/context.js';
import { MemoryObjectStore } from '../../support/memory-stores.js';
import { noteEvent } from '../../support/runs.js';

const event = (table: string) => noteEvent(1, 'text', table);
const kcat = (topic: string, payload: string | null) =>
  JSON.stringify({ topic, partition: 0, offset: 0, ts: 1, key: '{"id":1}', payload });
const SCHEMA_CHANGE = JSON.stringify({
  source: { connector: 'mysql', db: 'app', table: 'notes' },
  databaseName: 'app',
  ddl: 'CREATE TABLE notes (id INT)',
  tableChanges: [],
});

async function setUp(yaml: string, lines: string[], objects?: MemoryObjectStore) {
  const { context, directory, logs } = await testContext(yaml, { objects });
  const path = join(directory, 'events');
  writeFileSync(path, lines.join('\n'));
  const run = { context, tally: new Tally(), signal: new AbortController().signal, batchSize: 10, patienceMs: 1000 };
  return { run, path, logs };
}

/** Where each line went, as `line:table`. */
async function route(yaml: string, lines: string[], options: TableOptions = {}, objects?: MemoryObjectStore) {
  const { run, path } = await setUp(yaml, lines, objects);
  const went: string[] = [];
  const note = (origin = '', place: string) => went.push(`${origin.split(':').at(-1)}:${place}`);
  const router = new Router(run, new FileTables(run.context, options), {
    deliver: (table, { origin }) => note(origin, table.name),
    reject: ({ origin }) => note(origin, 'dead letter'),
  });
  for await (const records of readRecordGroups(path)) await router.route(records);
  await router.settle();
  return { went, tables: run.context.config.tables, ...run.tally.summary() };
}

describe('with no tables in the config', () => {
  it("a record goes to the table that it names, else to its topic's last part", async () => {
    const { went } = await route('', [kcat('x.y', event('notes')), kcat('app.public.flat', '{"id":1,"a":2}')]);
    expect(went).toEqual(['1:notes', '2:flat']);
  });

  it('a tombstone or garbled value at the start waits for the event that names the table', async () => {
    const { went } = await route('', [kcat('x.y', null), kcat('x.y', '{"befo'), kcat('x.y', event('notes'))]);
    expect(went).toEqual(['1:notes', '2:notes', '3:notes']);
  });

  it('a bare event without a source at the start goes with those that name their table', async () => {
    expect((await route('', ['{"op":"c","after":{"id":2}}', event('notes')])).went).toEqual(['1:notes', '2:notes']);
  });

  it('a value at the start that is too large to read is a dead letter, and the rest find their table', async () => {
    const { went } = await route('', ['{"id":1}\tnull', noteEvent(1, 'x'.repeat(33 << 20)), event('notes')]);
    expect(went).toEqual(['2:dead letter', '1:notes', '3:notes']);
  });

  it('bare values of several tables are kept apart, and a tombstone follows its delete', async () => {
    const { went } = await route('', [event('notes'), event('tasks'), '{"id":1}\tnull', event('notes')]);
    expect(went).toEqual(['1:notes', '2:tasks', '3:tasks', '4:notes']);
  });

  it('heartbeats, schema changes and garbage make no table', async () => {
    const lines = [kcat('__debezium-heartbeat.app', '{"ts_ms":1}'), kcat('app', SCHEMA_CHANGE), kcat('junk', 'oops')];
    const { went, tables, skipped } = await route('', [...lines, kcat('app.db.notes', event('notes'))]);
    expect(went).toEqual(['4:notes', '3:dead letter']);
    expect([...tables.keys()]).toEqual(['notes']);
    expect(Object.values(skipped)).toEqual([1, 1]);
  });

  it('two topics with one table name are never mixed, in one run or in a later one', async () => {
    const objects = new MemoryObjectStore();
    const lines = [kcat('app.public.notes', event('notes')), kcat('app.archive.notes', event('notes'))];
    expect((await route('', lines, {}, objects)).went).toEqual(['1:notes', '2:app_archive_notes']);
    expect((await route('', lines.reverse(), {}, objects)).went).toEqual(['1:app_archive_notes', '2:notes']);
  });

  it("no table takes the folder of another's changelog, or one that differs only in case", async () => {
    const lines = ['notes', 'notes_changes', 'Notes'].map((table, at) => kcat(`db${at}.${table}`, event(table)));
    expect((await route('', lines)).went).toEqual(['1:notes', '2:db1_notes_changes', '3:db2_Notes']);
  });

  it('bare values that name no table need --table', async () => {
    await expect(route('', ['{"id":1}'])).rejects.toMatchObject({
      kind: 'usage',
      remedy: expect.stringContaining('--table'),
    });
    const { went, tables } = await route('', ['{"id":1}'], { table: 'flat', key: ['id'] });
    expect([went, tables.get('flat')?.key]).toEqual([['1:flat'], ['id']]);
  });

  it('a name from the data is made safe as a folder, and stays distinct', () => {
    const unsafe = ['../up', '..', 'a/b', 'a\\b', 'a:b', 'NUL', 'dot.', '', 'é'.repeat(200), 'a\nb'].map(folderSafe);
    for (const name of unsafe) expect(name).toMatch(/^\w{9,70}$/);
    expect(new Set(unsafe).size).toBe(unsafe.length);
    for (const name of ['order lines', 'Größe', '商品']) expect(folderSafe(name)).toBe(name);
  });
});

describe('with tables in the config', () => {
  const CONFIG = `tables:
  memos: { topic: app.public.notes, key: [id], lake: {} }
  tasks: { lake: {} }`;

  it("kcat's lines match by topic, or by name where the table gives no topic", async () => {
    const lines = [kcat('app.public.notes', null), kcat('any', event('tasks')), kcat('app.old.notes', event('notes'))];
    expect(await route(CONFIG, lines)).toMatchObject({ went: ['1:memos', '2:tasks'], ignored: { 'app.old.notes': 1 } });
  });

  it("bare values match by the table's name or the end of its topic", async () => {
    const lines = [event('notes'), event('tasks'), event('users')];
    expect(await route(CONFIG, lines)).toMatchObject({ went: ['1:memos', '2:tasks'], ignored: { users: 1 } });
  });

  it('--table and --key win over the events and the config', async () => {
    const { went, tables } = await route(CONFIG, [event('tasks')], { table: 'memos', key: ['text'] });
    expect([went, tables.get('memos')?.key, tables.get('tasks')?.key]).toEqual([['1:memos'], ['text'], undefined]);
  });

  it('records for no table are a warning, or an error when no record has a table', async () => {
    const some = await setUp(CONFIG, [event('users'), `{"id":1}\t${event('tasks')}`]);
    const none = await setUp(CONFIG, [event('users')]);
    for (const { run, path } of [some, none]) await runFromFiles(run, [path], new FileTables(run.context, {}));
    const message = expect.stringContaining('takes users (1 record)');
    expect(some.logs).toContainEqual(expect.objectContaining({ level: 'warn', message }));
    expect(some.run.tally.summary().errors).toEqual([]);
    expect(none.run.tally.summary().errors).toMatchObject([{ kind: 'config', message }]);
  });
});
