import { sourceOf, type Table } from '../config/config.js';
import type { Context } from '../context.js';
import { lazy } from '../lazy.js';
import type { SourceRecord } from '../record.js';
import { StateDocuments } from '../stores/state-document.js';
import { FLATTENED_MONGODB } from './connectors/connectors.js';
import type { Decoded, Decoder } from './decoded.js';
import { DebeziumDecoder, once } from './decoder.js';
import type { Notify } from './faults.js';
import { misspeltColumns } from './misspelt-columns.js';
import type { DecoderOptions } from './options.js';

const STATE_SPACE = 'connectors';
const STATE_FORMAT = 1;
/** Their tombstones read differently, and a tombstone can be the first record after a restart. */
const REMEMBERED = new Set<string | undefined>(['mongodb', FLATTENED_MONGODB, 'cassandra']);

const notifiers = new WeakMap<Table, Notify>();

/** Each sink has its own decoder, but the user needs to hear a thing only once. */
function notifierOf({ log }: Context, table: Table): Notify {
  const notify = notifiers.get(table) ?? once(({ level, message }) => log[level](message, { table: table.name }));
  notifiers.set(table, notify);
  return notify;
}

export function decoderOptions(context: Context, table: Table): DecoderOptions {
  const { name, sourceTable, key, columns, encodings, unavailableValue, addedFieldPrefix } = table;
  const schemaRegistry = sourceOf(context.config, table)?.schemaRegistry;
  const onNotice = notifierOf(context, table);
  return {
    table: name,
    sourceTable,
    key,
    columns,
    encodings,
    unavailableValue,
    addedFieldPrefix,
    schemaRegistry,
    onNotice,
  };
}

function startsWithTombstone(decoded: readonly Decoded[]): boolean {
  const first = decoded.find(({ kind }) => kind === 'change');
  return first?.kind === 'change'
    ? first.form.layout === 'tombstone'
    : decoded.some(({ kind }) => kind === 'unreadable');
}

/** The decoder of a table in the config. It remembers across restarts which connector writes the table. */
export function createTableDecoder(context: Context, table: Table): Decoder {
  const options = decoderOptions(context, table);
  const connectors = lazy(async () => new StateDocuments<string>(await context.state(), STATE_SPACE, STATE_FORMAT));
  let decoder = new DebeziumDecoder(options);
  let stored: string | undefined;
  let hasCheckedNames = false;

  function checkNames(decoded: readonly Decoded[]): void {
    const whole = decoded.find((one) => one.kind === 'change' && one.change.allColumns);
    if (whole?.kind !== 'change') return;
    hasCheckedNames = true;
    for (const notice of misspeltColumns(table, whole.change.columns)) options.onNotice?.(notice);
  }

  async function decode(records: readonly SourceRecord[]): Promise<Decoded[]> {
    const isFirst = decoder.connector === undefined;
    let decoded = await decoder.decode(records);
    if (isFirst && startsWithTombstone(decoded)) {
      stored = await (await connectors()).read(table.name);
      const connector = decoder.connector ?? stored;
      if (REMEMBERED.has(connector)) {
        decoder = new DebeziumDecoder({ ...options, connector });
        decoded = await decoder.decode(records);
      }
    }
    if (!hasCheckedNames) checkNames(decoded);
    const { connector } = decoder;
    if (connector !== stored && REMEMBERED.has(connector)) {
      stored = await (await connectors()).update(table.name, () => connector);
    }
    return decoded;
  }

  return { decode };
}
