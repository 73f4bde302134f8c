import type { HistoryEntry } from '../../functions/lake/history.js';
import { isNumeric } from '../../functions/lake/parquet/numbers.js';
import { valueToJson, valueToText } from '../../shared/values/text.js';
import { newRow, type Row, type Value } from '../../shared/values/value.js';
import { formatTable } from '../print.js';

const HEADING = ['time', 'op', 'key', 'field', 'old', 'new'];
const ROWS_PER_TABLE = 1000;
const CELL_WIDTH = 40;
const SHARED_START_SHOWN = 10;
const SPREADSHEET_DIGITS = 15;

type Format = (entries: AsyncIterable<HistoryEntry>) => AsyncIterable<string>;

/** As `--key` takes it. */
function keyCell(key: Row | null): Value | undefined {
  const parts = Object.entries(key ?? {});
  if (parts.length < 2) return parts[0]?.[1];
  return parts.map(([name, value]) => `${name}=${valueToText(value)}`).join(',');
}

function cellsOf(entry: HistoryEntry): (Value | undefined)[] {
  return [entry.time, entry.op, keyCell(entry.key), entry.field, entry.old, entry.new];
}

/** Long values are cut to fit their cells, so two that differ only later are shown from near that place. */
function fromDifference(old: string, next: string): string[] {
  const both = [[...old], [...next]] as const;
  const difference = both[0].findIndex((character, at) => character !== both[1][at]);
  const shared = difference < 0 ? both[0].length : difference;
  if (shared < CELL_WIDTH - SHARED_START_SHOWN) return [old, next];
  return both.map((characters) => `…${characters.slice(shared - SHARED_START_SHOWN).join('')}`);
}

function tableRowOf(entry: HistoryEntry): string[] {
  const cells = cellsOf(entry).map((cell) => (cell === null ? 'null' : valueToText(cell ?? null)));
  const [old = '', next = ''] = cells.splice(-2);
  const fits = old.length <= CELL_WIDTH && next.length <= CELL_WIDTH;
  return [...cells, ...(fits ? [old, next] : fromDifference(old, next))];
}

async function* table(entries: AsyncIterable<HistoryEntry>): AsyncIterable<string> {
  const heading = HEADING.map((name) => name.toUpperCase());
  const rows: string[][] = [];
  for await (const entry of entries) {
    if (rows.length === ROWS_PER_TABLE) yield `${formatTable(heading, rows.splice(0), CELL_WIDTH)}\n\n`;
    rows.push(tableRowOf(entry));
  }
  yield rows.length > 0 ? `${formatTable(heading, rows, CELL_WIDTH)}\n` : 'No changes.\n';
}

async function* json(entries: AsyncIterable<HistoryEntry>): AsyncIterable<string> {
  for await (const { position, ...entry } of entries) {
    const { topic, partition, offset } = position;
    const members = Object.entries({ ...entry, topic, partition, offset }).filter(([, value]) => value !== undefined);
    yield `${valueToJson(newRow(Object.fromEntries(members)))}\n`;
  }
}

/** An apostrophe keeps a spreadsheet from running text as a formula, and from rounding a long number. */
function csvCell(value: Value | undefined): string {
  if (value === undefined || value === null) return '';
  const text = valueToText(value);
  const isLong = /^-?[\d.]+$/.test(text) && text.replace(/^[-0.]+|\./g, '').length > SPREADSHEET_DIGITS;
  const isFormula = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(text) && !(isNumeric(value) && /\d$/.test(text));
  const safe = isLong || isFormula ? `'${text}` : text;
  return /^$|[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

async function* csv(entries: AsyncIterable<HistoryEntry>): AsyncIterable<string> {
  // Without the byte-order mark, Excel reads UTF-8 as the local code page.
  let heading = `\uFEFF${HEADING.join(',')}\r\n`;
  for await (const entry of entries) {
    yield `${heading}${cellsOf(entry).map(csvCell).join(',')}\r\n`;
    heading = '';
  }
  yield heading;
}

export const FORMATS = { table, json, csv } satisfies Record<string, Format>;
