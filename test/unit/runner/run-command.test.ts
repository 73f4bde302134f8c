import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { captureRecords, captureText } from '../../support/captures.js';
import { startHttpServer } from '../../support/http-server.js';
import { asExpected, expectedRows, noteEvent, noteLines, project } from '../../support/runs.js';

/** Every file of the lake with its content. */
function lakeOf(cwd: string) {
  const entries = readdirSync(join(cwd, 'data/lake'), { recursive: true, withFileTypes: true });
  const paths = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(paths.map((path) => [path, readFileSync(path, 'base64')]));
}

const threeSinks = (siteUrl: string) => `
sites: { shop: { url: "${siteUrl}", secret: a-secret-for-tests } }
tables:
  products: { lake: {}, search: { properties: [name] }, pages: { paths: ["/p/{slug}"] } }`;

describe('fanout run --from', () => {
  describe.each([
    ['postgres-shop', 'products', 140],
    ['postgres-order-lines', 'order_lines', 39],
    ['mariadb-shop', 'products', 144],
  ])('with the capture %s', (capture, table, records) => {
    it.each([1, 7, 1000])('gives a mirror equal to the table at batch size %i', async (size) => {
      const folder = project();
      folder.write('capture.jsonl', captureText(capture));
      const { status, summary } = await folder.run(['--from', 'capture.jsonl', '--batch-size', `${size}`]);
      expect({ status, ...summary }).toMatchObject({ status: 0, records, deadLetters: 0 });
      expect(summary.sinks[0].batches).toBeGreaterThanOrEqual(records / size);
      expect(asExpected(await folder.mirror(table))).toEqual(expectedRows(capture));
    });
  });

  it('counts a record once and keeps a garbled line once for three sinks; a second run changes nothing', async () => {
    const site = await startHttpServer();
    const shop = project(threeSinks(site.url));
    const lines = captureText('postgres-shop').trim().split('\n');
    lines.splice(70, 0, lines[70]!.slice(0, 500));
    shop.write('shop.jsonl', lines.join('\n'));

    const first = await shop.run(['--from', 'shop.jsonl']);
    expect(first).toMatchObject({ status: 3, summary: { records: 141, deadLetters: 1 } });
    expect(first.stderr).toContain('shop.jsonl:71');
    expect(asExpected(await shop.mirror('products'))).toEqual(expectedRows('postgres-shop'));
    expect(site.requests.length).toBeGreaterThan(0);

    const before = { lake: lakeOf(shop.cwd), requests: site.requests.length };
    expect(await shop.run(['--from', 'shop.jsonl'])).toMatchObject({ status: 3, summary: { deadLetters: 1 } });
    expect({ lake: lakeOf(shop.cwd), requests: site.requests.length }).toEqual(before);
    expect(readdirSync(join(shop.cwd, 'data/dead-letters'))).toHaveLength(1);
  });

  it('takes bare values from standard input, and never a different file for a duplicate', async () => {
    const folder = project();
    const values = captureRecords('postgres-order-lines').map(({ value }) => `${value}`);
    const flags = ['--from', '-', '--table', 'lines', '--key', 'order_no,line'];
    for (const part of [values.slice(0, 20), values.slice(20)]) {
      expect(await folder.run(flags, part.join('\n'))).toMatchObject({ status: 0, summary: { records: part.length } });
    }
    expect(asExpected(await folder.mirror('lines'))).toEqual(expectedRows('postgres-order-lines'));
  });

  it('finishes the lake when another sink is down, then ends with status 1 and the cause', async () => {
    const weaviate = await startHttpServer(() => ({ status: 503 }));
    const notes = project(`
weaviate: { url: "${weaviate.url}", grpc: "127.0.0.1:${weaviate.port}" }
tables: { notes: { lake: {}, search: {} } }`);
    const result = await notes.run(['--from', '-', '--batch-size', '2', '--give-up-after', '1'], noteLines(7));
    expect(result).toMatchObject({
      status: 1,
      summary: { records: 7 },
      stderr: expect.stringContaining('notes to search'),
    });
    expect(await notes.mirror('notes')).toHaveLength(7);
  });

  it('ends with a summary for people, which says where the lake is and when nothing was new', async () => {
    const folder = project();
    folder.write('notes.jsonl', `${noteEvent(1)}\n{"ts_ms":1}\n`);
    const { stdout } = await folder.fanout(['run', 'notes.jsonl']);
    expect(stdout).toMatch(/notes +lake +2 +1 +1\n\n2 records in [\d.]+ s: 1 change, 0 dead letters\.\n.*1 heartbeat/);
    expect(stdout).toMatch(/The lake is in data.lake\./);
    expect((await folder.fanout(['run', 'notes.jsonl'])).stdout).toContain('Nothing was new to the lake');
  });

  it('logs the first ten of many dead letters, and counts them all', async () => {
    const { status, summary, stderr } = await project().run(['--from', '-'], 'garbled\n'.repeat(30));
    expect([status, summary.deadLetters]).toEqual([3, 30]);
    expect(stderr.match(/Dead letter:|More dead letters/g)).toEqual([
      ...Array(10).fill('Dead letter:'),
      'More dead letters',
    ]);
  });

  it.each([
    [['--from', 'absent.jsonl'], /absent\.jsonl: there is no such file/],
    [['--from', '-', '--batch-size', '0'], /whole number above zero/],
    [['--from', '-', '--table', '../up'], /cannot be the name of a table/],
    [['--from', '-', '--config', 'absent.yaml'], /Cannot read the config/],
    [['--from', '-', '--storage', 'ftp://host/lake'], /--storage names no location.*\nWrite a folder/],
    [['--until-idle'], /nothing to read/],
  ])('ends with status 2 and writes nothing for %j', async (args, message) => {
    const folder = project();
    expect(await folder.fanout(['run', ...args])).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
    expect(readdirSync(folder.cwd)).toEqual([]);
  });
});
