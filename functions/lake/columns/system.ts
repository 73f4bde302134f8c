import type { Field } from '../parquet/field.js';

function field(id: number, name: string, kind: 'string' | 'json' | 'int' | 'long' | 'timestamptz'): Field {
  return { id, name, type: { kind } };
}

// Both tables give a column the same id, so that a row is copied from one to the other without decoding it.
export const TOPIC = field(1, '_topic', 'string');
export const PARTITION = field(2, '_partition', 'int');
export const OFFSET = field(3, '_offset', 'long');
export const TIMESTAMP = field(4, '_timestamp', 'timestamptz');
export const CHANGED_AT = field(5, '_changed_at', 'timestamptz');
export const CONNECTOR = field(6, '_connector', 'string');
export const LOG_POSITION = field(7, '_log_position', 'string');
export const EXACT = field(8, '_exact', 'json');
export const OP = field(9, '_op', 'string');
export const SEQUENCE = field(10, '_sequence', 'long');
export const INGESTED_AT = field(11, '_ingested_at', 'timestamptz');
export const BEFORE = field(12, '_before', 'json');
export const DETAIL = field(13, '_detail', 'json');
export const STATE = field(14, '_state', 'json');

/** Source columns take the ids above this one. */
export const LAST_SYSTEM_ID = 100;

const IN_BOTH = [TOPIC, PARTITION, OFFSET, TIMESTAMP, CHANGED_AT, CONNECTOR, LOG_POSITION, EXACT];

export const CHANGELOG_FIELDS = [...IN_BOTH, OP, SEQUENCE, INGESTED_AT, BEFORE, DETAIL];

/** Spark keeps the name `_partition` for a column of its own. */
export const FIRST_MIRROR_FIELDS = IN_BOTH.map((one) =>
  one === PARTITION ? { ...one, name: '_topic_partition' } : one,
);
export const MIRROR_FIELDS = [...FIRST_MIRROR_FIELDS, STATE];

export const DAY_PARTITION = {
  name: '_ingested_day',
  transform: 'day',
  'source-id': INGESTED_AT.id,
  'field-id': 1000,
} as const;

const ICEBERG_NAMES = ['_file', '_pos', '_deleted', '_spec_id', '_row_id', '_last_updated_sequence_number'];

export const RESERVED_NAMES = [
  ...[...CHANGELOG_FIELDS, ...MIRROR_FIELDS, DAY_PARTITION].map(({ name }) => name),
  ...ICEBERG_NAMES,
];
