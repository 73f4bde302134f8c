import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { valueToJson } from '../../../shared/debezium/index.js';
import { captureText } from '../../support/captures.js';
import { fanout } from '../../support/cli.js';
import { scratchFolder } from '../../support/context.js';
import { event } from '../../support/debezium.js';

const lines = (...values: unknown[]) => values.map((value) => `${valueToJson(value as never)}\n`).join('');

test('a file is shown as a diff with its form and types, and as the sinks would get it', async () => {
  const cwd = scratchFolder();
  const config = 'tables: { items: { key: id, columns: { price: "decimal(10,2)" }, exclude: card, lake: {} } }';
  writeFileSync(join(cwd, 'fanout.yaml'), config);
  const input = lines(
    event('c', { id: 1, price: 'AJY=', note: 'a\u001b[2J', card: '4111' }).value,
    event('u', { id: 1, price: '/2o=', note: '__debezium_unavailable_value', card: '4111' }).value,
    { ts_ms: 1 },
    event('x', { id: 1 }).value,
    { op: 't', source: { table: 'items' } },
  );
  writeFileSync(join(cwd, 'in.jsonl'), input);
  const { stdout, status } = await fanout(['inspect', 'in.jsonl'], { cwd });
  expect(stdout.split('\n')).toEqual([
    '# items: postgresql, envelope, JSON without schemas, key id',
    '#   id: long (inferred)',
    '#   price: decimal(10,2)',
    '#   note: string (inferred)',
    '+ insert items id=1  [in.jsonl:1]',
    '  + price: 1.50',
    '  + note: "a\\u001b[2J"',
    '~ update items id=1  [in.jsonl:2]',
    '  ~ price: 1.50 -> -1.50',
    '. skipped heartbeat  [in.jsonl:3]',
    '! unreadable  [in.jsonl:4]',
    "  The event's op is none of c, u, d, r, t and m.",
    expect.stringContaining('Check what writes'),
    '- truncate items  [in.jsonl:5]',
    '  removes 1 row seen so far',
    '',
    '3 changes, 1 skipped, 1 unreadable.',
    '',
  ]);
  expect(status).toBe(3);
});

test('--json prints one exact line for each record up to the limit', async () => {
  const input = captureText('postgres-types');
  const { stdout, status } = await fanout(['inspect', '-', '--json', '--limit', '2'], { cwd: scratchFolder(), input });
  const printed = stdout.trim().split('\n');
  expect(printed.map((line) => JSON.parse(line))).toMatchObject(
    [1, 2].map((id) => ({ table: 'samples', key: { id } })),
  );
  expect(printed[1]).toContain('"big":9223372036854775807');
  expect(status).toBe(0);
});

test('with nothing to read it says what to pass', async () => {
  const { stderr, status } = await fanout(['inspect'], { cwd: scratchFolder() });
  expect([status, stderr]).toEqual([2, expect.stringContaining('pass --table or --topic')]);
});
