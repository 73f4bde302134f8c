import { FanoutError } from '../../../shared/errors.js';
import { EMPTY_LAYOUT, type Layout } from '../columns/layout.js';
import { CHANGELOG_FIELDS, DAY_PARTITION } from '../columns/system.js';
import { decodeState, encodeState } from '../format.js';
import type { Properties, TableMetadata } from '../iceberg/metadata.js';
import type { IcebergTable } from '../iceberg/table.js';
import type { LedgerRecord } from './ledger.js';

// A property, not a snapshot's summary: it outlives another engine's compaction and expiry.
const PROPERTY = 'fanout.changelog';

export interface ChangelogState {
  readonly layout: Layout;
  readonly ledger: LedgerRecord;
  /** The `_sequence` of the last row. */
  readonly sequence: number;
}

/** The changelog at one moment. */
export interface Changelog extends ChangelogState {
  readonly table: IcebergTable;
  readonly metadata: TableMetadata;
}

export function propertiesOf({ layout, ledger, sequence }: ChangelogState): Properties {
  return { [PROPERTY]: encodeState({ layout, ledger, sequence }) };
}

export function notOurs(table: IcebergTable): FanoutError {
  return new FanoutError('misconfigured', `The Iceberg table ${table.name} exists, and cdc-fanout did not make it.`, {
    remedy: 'Give the table another name in the config, or use another storage or namespace.',
  });
}

function changelogOf(table: IcebergTable, metadata: TableMetadata): Changelog {
  const text = metadata.properties?.[PROPERTY];
  if (text === undefined) throw notOurs(table);
  const state = decodeState<ChangelogState>(table.name, text);
  const lastId = Math.max(state.layout.lastId, metadata['last-column-id']);
  return { ...state, layout: { ...state.layout, lastId }, table, metadata };
}

export async function loadChangelog(table: IcebergTable, as: 'reader' | 'writer'): Promise<Changelog | undefined> {
  const metadata = await table.load(as);
  return metadata && changelogOf(table, metadata);
}

export async function loadOrCreateChangelog(table: IcebergTable): Promise<Changelog> {
  const properties = propertiesOf({ layout: EMPTY_LAYOUT, ledger: { partitions: [] }, sequence: 0 });
  return changelogOf(table, await table.loadOrCreate(CHANGELOG_FIELDS, [DAY_PARTITION], properties));
}
