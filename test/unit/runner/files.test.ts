import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { readRecordGroups } from '../../../cli/files/read-records.js';
import type { SourceRecord } from '../../../shared/record.js';
import { CAPTURES, captureRecords, captureText } from '../../support/captures.js';
import { collect } from '../../support/collect.js';
import { scratchFolder } from '../../support/context.js';

const MIB = 1024 * 1024;

const readRecords = async (path: string) => (await collect(readRecordGroups(path))).flat();

function read(content: string | Buffer, folder = scratchFolder()) {
  const path = join(folder, 'events');
  writeFileSync(path, content);
  return readRecords(path);
}

const event = (id: number, note = 'café {"[^]\\ \t') =>
  JSON.stringify({ before: null, after: { id, note, tags: [{ a: 1 }] }, source: { table: 'notes' }, op: 'c' });
const kcat = (offset: number, members = {}) =>
  JSON.stringify({ topic: 't', partition: 0, offset, ts: 5, key: null, payload: event(offset), ...members });
const pretty = (json: string, indent: string | number = 2) => JSON.stringify(JSON.parse(json), null, indent);
const lines = (items: (string | Buffer)[]) =>
  Buffer.concat(items.flatMap((it) => [Buffer.from(it), Buffer.from('\n')]));
const unplaced = (records: SourceRecord[]) => records.map(({ origin: _, ...record }) => record);
const pairs = (records: SourceRecord[]) => records.map(({ key, value }) => [key && `${key}`, value && `${value}`]);

const FORMS = { "kcat's lines": [kcat(0), kcat(1), kcat(2)], 'bare values': [event(0), event(1), event(2)] };

const SAVED_AS: Record<string, (clean: string[]) => string | Buffer> = {
  'a byte-order mark': (clean) => `\ufeff${clean.join('\n')}`,
  'byte-order marks from joined files': (clean) => lines(clean.map((line) => `\ufeff${line}`)),
  'UTF-16 from PowerShell': (clean) => Buffer.from(`\ufeff${clean.join('\r\n')}\r\n`, 'utf16le'),
  'big-endian UTF-16': (clean) => Buffer.from(`\ufeff${clean.join('\n')}`, 'utf16le').swap16(),
  'UTF-16 without a mark': (clean) => Buffer.from(clean.join('\n'), 'utf16le'),
  CRLF: (clean) => `${clean.join('\r\n')}\r\n`,
  'lone carriage returns': (clean) => clean.join('\r'),
  'blank lines and stray space': (clean) => `\n \n${clean.map((line) => ` ${line} \t`).join('\n\n')}\n\x1a`,
  gzip: (clean) => gzipSync(lines(clean)),
  'gzip around UTF-16': (clean) => gzipSync(Buffer.from(`\ufeff${clean.join('\r\n')}`, 'utf16le')),
  'pretty-printed documents': (clean) => lines(clean.map((line) => pretty(line))),
  'documents indented by tabs, with CRLF': (clean) =>
    clean
      .map((line) => pretty(line, '\t'))
      .join('\n')
      .replaceAll('\n', '\r\n'),
  'documents without indentation': (clean) => lines(clean.map((line) => pretty(line).replace(/^ +/gm, ''))),
  'an array on one line': (clean) => `[${clean.join(',')}]`,
  'an array with a line for each element': (clean) => `[\n${clean.join(',\n')}\n]\n`,
  'a pretty-printed array': (clean) => pretty(`[${clean.join(',')}]`, 4),
  'a Markdown fence': (clean) => lines(['```json', ...clean, '```']),
  'a licence comment': (clean) => lines(['/*', ' * Licensed to you.', ' */', '# saved on Monday', ...clean]),
  "the console consumer's banner and closing lines": (clean) =>
    lines([
      '$ kafka-console-consumer.sh --topic t --from-beginning',
      'The consumer rebalance protocol (KIP-848) is production-ready!',
      '[2025-03-01 10:00:00,123] WARN [Consumer clientId=console-consumer] Error while fetching metadata {t=X}',
      ...clean,
      '% Reached end of topic t [0] at offset 3: exiting',
      'org.apache.kafka.common.errors.TimeoutException',
      '^CProcessed a total of 3 messages',
    ]),
};

const GARBLED: Record<string, string | Buffer> = {
  'plain text': 'this is not JSON',
  'a lone brace': '{',
  'a lone bracket': '[',
  'an array cut short': '[{"a":"b',
  'a value cut inside a string': event(9).slice(0, 42),
  "kcat's line cut short": kcat(9).slice(0, 90),
  'invalid UTF-8 in a value': Buffer.from(event(9), 'latin1'),
  "invalid UTF-8 in kcat's line": Buffer.from(kcat(9), 'latin1'),
  'binary bytes': Buffer.from([0x81, 0xfe, 0, 9, 0xc3, 0x28]),
  'a number': '42',
  'a negative offset': kcat(-1),
  'an object for an offset': kcat(9, { offset: {} }),
  'headers nested without end': kcat(9, { headers: ['a', 0] }).replace(
    '"a",0',
    `"a",${'['.repeat(9999)}${']'.repeat(9999)}`,
  ),
};

describe.each(Object.entries(FORMS))('a file of %s', (_, clean) => {
  it.each(Object.entries(SAVED_AS))('gives the same records when saved with %s', async (_, save) => {
    const expected = unplaced(await read(lines(clean)));
    expect(pairs(expected)).toEqual([0, 1, 2].map((id) => [null, event(id)]));
    expect(unplaced(await read(save(clean)))).toEqual(expected);
  });

  it.each(Object.entries(GARBLED))('loses only the line that holds %s, wherever it is', async (_, garbled) => {
    for (const at of [0, 1, 3]) {
      const records = await read(lines([...clean.slice(0, at), garbled, ...clean.slice(at)]));
      expect(pairs(records.filter((it) => !it.damage))).toEqual([0, 1, 2].map((id) => [null, event(id)]));
      expect(records.filter((it) => it.damage)).toMatchObject([
        { value: Buffer.from(garbled), origin: expect.stringMatching(`events:${at + 1}$`) },
      ]);
    }
  });

  it('does not take stray objects at its top for rows', async () => {
    const records = await read(lines(['{"saved":"today"}', 'garbled', '{}', ...clean]));
    expect(records.map(({ damage }) => damage !== undefined)).toEqual([true, true, true, false, false, false]);
  });

  it('keeps every other record when any one line is cut anywhere', async () => {
    const folder = scratchFolder();
    await fc.assert(
      fc.asyncProperty(fc.nat(2), fc.nat(), async (at, length) => {
        const cut = Buffer.from(clean[at]!).subarray(0, 1 + (length % (clean[at]!.length - 1)));
        const records = await read(lines(clean.map((line, index) => (index === at ? cut : line))), folder);
        expect(records.map(({ value }) => value)).toEqual(
          [0, 1, 2].map((id) => (id === at ? cut : Buffer.from(event(id)))),
        );
      }),
    );
  });
});

describe("kcat's lines", () => {
  it.each(CAPTURES)('give the records of the capture %s', async (name) => {
    const asText = (records: SourceRecord[]) =>
      records.map(({ topic, partition, offset, timestamp, key, value, headers }) =>
        [topic, partition, offset, timestamp, key, value, headers.map((it) => `${it.name}=${it.value}`)].map(String),
      );
    expect(asText(await read(captureText(name)))).toEqual(asText(captureRecords(name)));
  });

  it('may have headers as an object, members in any order, and no time', async () => {
    const [record] = await read(
      '{"headers": {"a": "1", "b": null}, "offset": 7, "partition": 2, "payload": null, "topic": "t", "ts": -1}',
    );
    expect(record).toMatchObject({ topic: 't', partition: 2, offset: 7n, timestamp: null, key: null, value: null });
    expect(record?.headers).toEqual([
      { name: 'a', value: Buffer.from('1') },
      { name: 'b', value: null },
    ]);
  });

  it('keep long numbers in an offset and in an unpacked payload', async () => {
    const [record] = await read(
      '{"topic":"t","partition":0,"offset":9007199254740993,"key":{"id":9007199254740993},"payload":{"n":1.10}}',
    );
    expect(record?.offset).toBe(9007199254740993n);
    expect(pairs([record!])).toEqual([['{"id":9007199254740993}', '{"n":1.10}']]);
  });

  it('keep the bytes of a binary payload', async () => {
    const [record] = await read(Buffer.from(kcat(0, { payload: '\0\0\0\0\x07\xfe\x80' }), 'latin1'));
    expect(record).toMatchObject({ topic: 't', value: Buffer.from([0, 0, 0, 0, 7, 0xfe, 0x80]) });
  });

  it('do not let stray JSON among them pass for a row', async () => {
    const records = await read(lines([kcat(0), '{"id":1}', kcat(1)]));
    expect(records.map(({ damage }) => damage)).toEqual([
      undefined,
      expect.stringContaining('lacks the topic'),
      undefined,
    ]);
  });
});

describe('bare values', () => {
  const KEYED = [
    ['{"id":1}', event(1)],
    ['{"id":1}', null],
  ];

  it('get consecutive offsets in a topic that no other file has', async () => {
    const records = await read(lines([event(1), '', event(2)]));
    const topic = records[0]?.topic;
    expect(topic).toMatch(/^file:[0-9a-f]{24}$/);
    expect(records).toMatchObject([0n, 1n].map((offset) => ({ topic, partition: 0, offset, timestamp: null })));
    expect(records[1]?.origin).toMatch(/events:3$/);
    for (const other of [[event(1)], [event(1), event(3)], [event(1), `{"id":2}\t${event(2)}`]]) {
      expect((await read(lines(other)))[0]?.topic).not.toBe(topic);
    }
  });

  it('stay the same file when a garbled line is taken out', async () => {
    const [first, , last] = await read(lines([event(1), 'garbled', event(2)]));
    expect(unplaced(await read(lines([event(1), event(2)])))).toEqual(unplaced([first!, last!]));
  });

  it.each([
    ['a tab', `{"id":1}\t${event(1)}\n{"id":1}\tnull`],
    ['a tab, with an empty tombstone', `{"id":1}\t${event(1)}\n{"id":1}\t\n`],
    ['a caret', `{"id":1}^${event(1)}\n{"id":1}^`],
    ['a hyphen', `{"id":1}-${event(1)}\n{"id":1}-null`],
    ['a bar between spaces', `{"id":1} | ${event(1)}\n{"id":1} | null`],
    ['a line of its own', `{"id":1}\n${event(1)}\n{"id":1}\nnull`],
    [
      'coordinates',
      `CreateTime:17\tPartition:0\tOffset:4\tNO_HEADERS\t{"id":1}\t${event(1)}\nOffset:5\t{"id":1}\tnull`,
    ],
  ])('take a key in front with %s', async (_, content) => {
    expect(pairs(await read(content))).toEqual(KEYED);
  });

  it("take Debezium's headers from the console consumer", async () => {
    const [record] = await read(`__debezium.oldkey:{"a":1,"b":2},trace:x\t{"id":1}\t${event(1)}`);
    expect(record?.headers).toEqual([{ name: '__debezium.oldkey', value: Buffer.from('{"a":1,"b":2}') }]);
  });

  it('do not take a heartbeat or a flattened row for the key of the next line', async () => {
    const values = ['{"ts_ms":1}', event(1), '{"id":2}', '{"id":3}', 'null'];
    expect(pairs(await read(lines(values)))).toEqual(values.map((value) => [null, value === 'null' ? null : value]));
  });

  it('get the Avro schemas of the first line', async () => {
    const schema = '{"type":"record","name":"Key","fields":[{"name":"id","type":"int"}]}';
    const wrapped = `{"schema":${schema},"payload":{"id":1}}`;
    expect(pairs(await read(`${schema}^${schema}\n{"id":1}^{"id":1}\n{"id":1}^`))).toEqual([
      [wrapped, wrapped],
      [wrapped, null],
    ]);
  });

  it('are read from redis-cli, in both of the formats of Debezium Server', async () => {
    const quoted = JSON.stringify(event(1)).replace('é', '\\xc3\\xa9');
    const printed = `127.0.0.1:6379> XREAD STREAMS notes 0
1) 1) "notes"
   2) 1) 1) "1700000000000-0"
         2) 1) "key"
            2) "{\\"id\\":1}"
            3) "value"
            4) ${quoted}
      2) 1) "1700000000000-1"
         2) 1) "{\\"id\\":1}"
            2) "default"`;
    expect(pairs(await read(printed))).toEqual(KEYED);
  });
});

describe('a damaged document', () => {
  it('that is cut short spoils neither neighbour', async () => {
    const records = await read(lines([pretty(event(1)), pretty(event(2)).slice(0, 60), pretty(event(3))]));
    expect(records.map(({ value, damage }) => damage ?? `${value}`)).toEqual([
      event(1),
      'The JSON document that starts here is cut short.',
      event(3),
    ]);
  });

  it('is reported when an array is never closed', async () => {
    const records = await read(`[\n${event(1)},\n`);
    expect(records.map(({ value, damage }) => damage ?? `${value}`)).toEqual([
      event(1),
      expect.stringContaining('never closed'),
    ]);
  });
});

describe('large input', () => {
  it('is read from an array on one line of several MiB', async () => {
    const values = Array.from({ length: 3000 }, (_, id) => event(id, 'é"'.repeat(300)));
    expect((await read(`[${values.join(', ')}]`)).map(({ value }) => `${value}`)).toEqual(values);
  });

  it('keeps only the start of a line over 64 MiB, and both its neighbours', async () => {
    const records = await read(lines([event(1), Buffer.alloc(65 * MIB, '{"a":'), event(2)]));
    expect(records.map(({ value }) => value?.length)).toEqual([
      Buffer.byteLength(event(1)),
      65536,
      Buffer.byteLength(event(2)),
    ]);
    expect(records[1]?.damage).toContain('65 MiB');
  });
});

describe.skipIf(process.platform === 'win32')('a pipe', () => {
  async function pipe() {
    const path = join(scratchFolder(), 'pipe');
    execFileSync('mkfifo', [path]);
    const groups = readRecordGroups(path)[Symbol.asyncIterator]();
    const first = groups.next();
    return { groups, first, writer: await open(path, 'w') };
  }

  it("gives kcat's lines, and a garbled one among them, while it is still open", async () => {
    const { groups, first, writer } = await pipe();
    await writer.write(lines([kcat(0), 'garbled', kcat(1)]));
    expect((await first).value).toMatchObject([{ offset: 0n }, { damage: expect.any(String) }, { offset: 1n }]);
    await writer.write(lines([kcat(2)]));
    expect((await groups.next()).value).toMatchObject([{ offset: 2n }]);
    await writer.close();
    await groups.return?.();
  });

  it('gives the same bare values as a file', async () => {
    const content = lines(Array.from({ length: 5000 }, (_, id) => (id === 4000 ? 'garbled' : event(id))));
    const { groups, first, writer } = await pipe();
    await writer.writeFile(content);
    await writer.close();
    const piped = [(await first).value, ...(await collect({ [Symbol.asyncIterator]: () => groups }))].flat();
    const digest = (records: SourceRecord[]) =>
      records.map(({ topic, offset, value }) => `${topic} ${offset} ${value}`);
    expect(digest(piped)).toEqual(digest(await read(content)));
  });
});

describe('the wrong file', () => {
  it.each([
    ['a zip archive', Buffer.from('504b03041400', 'hex'), /is a zip archive/],
    ['a spreadsheet export', 'id,name\n'.repeat(200), /holds no change events. Line 1: The line is not a JSON object/],
    ['gzip that is cut short', gzipSync(captureText('postgres-types')).subarray(0, 500), /incomplete gzip/],
  ])('is named as %s', async (_, content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });

  it('is named when it is missing or a folder', async () => {
    const folder = scratchFolder();
    await expect(readRecords(join(folder, 'absent'))).rejects.toMatchObject({ kind: 'usage' });
    await expect(readRecords(folder)).rejects.toThrow('is a folder');
  });

  it('neither crashes the reader nor hides the records after it, whatever its bytes', async () => {
    const folder = scratchFolder();
    const token = fc.constantFrom(
      ...'{ } [ ] " \\ , : ^ \n \t \r null 1) "op" /* é'.split(' '),
      ' ',
      kcat(1),
      event(1),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(token, { maxLength: 40 }), async (tokens) => {
        const records = await read(`${tokens.join('')}\n${kcat(77)}\n${kcat(78)}`.replaceAll('\r', ' '), folder);
        expect(records.filter(({ topic }) => topic === 't').at(-1)?.offset).toBe(78n);
      }),
    );
  });
});
