import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { runFromSources } from '../../cli/run/from-sources.js';
import { Tally } from '../../cli/run/tally.js';
import type { BatchHandler } from '../../functions/handler.js';
import { readMirror } from '../../functions/lake/read-mirror.js';
import { defaultTable, loadConfig } from '../../shared/config/load.js';
import { Context } from '../../shared/context.js';
import { createLogger } from '../../shared/log.js';
import type { SourceRecord } from '../../shared/record.js';
import type { Row } from '../../shared/values/value.js';
import { expectedText } from './captures.js';
import { fanout, startFanout } from './cli.js';
import { collect } from './collect.js';
import { scratchFolder, testContext } from './context.js';

/** A Debezium event without schemas, for a table keyed by `id`. */
export function noteEvent(id: number, text = `note ${id}`, table = 'notes') {
  const source = { connector: 'postgresql', name: 'app', db: 'app', schema: 'public', table, lsn: 100 + id };
  return JSON.stringify({ before: null, after: { id, text }, source, op: 'c', ts_ms: 1_700_000_000_000 });
}

/** Lines of `key<TAB>value`, one for each id from `first`. */
export function noteLines(count: number, first = 0, text?: string) {
  const ids = Array.from({ length: count }, (_, at) => first + at);
  return ids.map((id) => `{"id":${id}}\t${noteEvent(id, text)}\n`).join('');
}

/** A user's folder, in which the built command runs and keeps its data. */
export function project(yaml?: string) {
  const cwd = scratchFolder();
  const write = (name: string, content: string | Buffer) => writeFileSync(join(cwd, name), content);
  if (yaml !== undefined) write('fanout.yaml', yaml);
  return {
    cwd,
    write,
    fanout: (args: string[], input?: string | Buffer) => fanout(args, { cwd, input }),

    /** `fanout run --json`. Parsing its whole output proves that it is one object. */
    async run(args: string[], input?: string | Buffer) {
      const result = await fanout(['run', '--json', ...args], { cwd, input });
      return { ...result, summary: JSON.parse(result.stdout) };
    },

    /** A command that goes on until it is stopped, or the test ends. */
    start(args: string[]) {
      const running = startFanout(args, { cwd });
      onTestFinished(async () => {
        running.child.kill('SIGKILL');
        await running.finished;
      });
      const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
        running.child.kill(signal);
        return running.finished;
      };
      return { ...running, stop };
    },

    /** The rows of a table's mirror, in key order. */
    async mirror(table: string, options: { merge?: boolean } = {}): Promise<Row[]> {
      const config = await loadConfig({ storage: join(cwd, 'data') });
      const silent = createLogger(() => {});
      const context = new Context(config, silent);
      try {
        const { rows } = await readMirror(context, defaultTable(table), options);
        return (await collect(rows)).map(({ values }) => ({ ...values }));
      } finally {
        await context.close();
      }
    },
  };
}

/** Consumes the table `notes` until idle, in this process, with `handle` in place of the lake. Gives the summary. */
export async function runWithHandler(
  yaml: string,
  batchSize: number,
  handle: (records: readonly SourceRecord[]) => Promise<unknown>,
) {
  const { context } = await testContext(yaml);
  const handler: BatchHandler = async (records) => {
    await handle(records);
    return { changes: records.length, skipped: {}, deadLetters: [] };
  };
  await context.resource('handler/lake/notes', async () => handler);
  const tally = new Tally();
  await runFromSources({ context, tally, batchSize, signal: new AbortController().signal, patienceMs: 60_000 });
  return tally.summary();
}

function sorted(rows: Record<string, unknown>[]) {
  const textOf = (row: object) => JSON.stringify(Object.entries(row).sort());
  return rows.sort((a, b) => textOf(a).localeCompare(textOf(b)));
}

/** What the database held at the end of a capture, with each value as text. */
export function expectedRows(capture: string) {
  return sorted(JSON.parse(expectedText(capture)).rows);
}

/** Rows of a mirror, in the form of `expectedRows`. */
export function asExpected(rows: readonly Row[]) {
  const cells = (row: Row) => Object.entries(row).map(([name, value]) => [name, value === null ? null : `${value}`]);
  return sorted(rows.map((row) => Object.fromEntries(cells(row))));
}
