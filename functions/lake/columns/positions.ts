import type { Position } from '../../../shared/change.js';
import { type Integer, toInteger } from '../../../shared/values/value.js';
import { type ColumnReader, integersOf, nullable, repeatingTextOf } from '../parquet/column-reader.js';
import { microsWriterOf } from '../parquet/column-writer.js';
import type { Field } from '../parquet/field.js';
import type { Frame } from '../parquet/frame.js';
import type { Filling } from './frame-builder.js';
import { fieldReader } from './rows.js';
import { CHANGED_AT, CONNECTOR, LOG_POSITION, OFFSET, PARTITION, TIMESTAMP, TOPIC } from './system.js';

const SAFE_DIGITS = 15;

export function positionFillings(at: (row: number) => Position): Filling[] {
  const micros = (ms: number | null): number | null => (ms === null ? null : Math.round(ms * 1000));
  return [
    [TOPIC, (row) => at(row).topic],
    [PARTITION, (row) => at(row).partition],
    [OFFSET, (row) => toInteger(at(row).offset)],
    [TIMESTAMP, (row) => micros(at(row).timestamp), microsWriterOf],
    [CHANGED_AT, (row) => at(row).source?.time ?? null, microsWriterOf],
    [CONNECTOR, (row) => at(row).source?.connector ?? null],
    [LOG_POSITION, (row) => at(row).source?.order.join() ?? null],
  ];
}

function parseOrder(text: string | null): (Integer | null)[] {
  if (!text) return [];
  return text.split(',').map((item) => {
    if (item === '') return null;
    return item.length > SAFE_DIGITS ? toInteger(BigInt(item)) : Number(item);
  });
}

export function integerReader(frame: Frame, field: Field): ColumnReader<Integer | null> {
  return nullable(frame.columns.get(field.id), integersOf);
}

/** For a column such as the topic, where neighbours are mostly equal. */
export function nameReader(frame: Frame, field: Field): ColumnReader<string | null> {
  return nullable(frame.columns.get(field.id), repeatingTextOf);
}

/** With `withSource` false, it reads only where the record stood in its topic. */
export function positionReader(frame: Frame, withSource = true): (row: number) => Position {
  const [topicAt, connectorAt] = [nameReader(frame, TOPIC), nameReader(frame, CONNECTOR)];
  const [partitionAt, offsetAt] = [integerReader(frame, PARTITION), integerReader(frame, OFFSET)];
  const [timestampAt, timeAt] = [integerReader(frame, TIMESTAMP), integerReader(frame, CHANGED_AT)];
  const orderAt = fieldReader(frame, LOG_POSITION) as ColumnReader<string | null>;
  return (row) => {
    const connector = withSource ? connectorAt(row) : null;
    const timestamp = timestampAt(row);
    return {
      topic: topicAt(row) ?? '',
      partition: Number(partitionAt(row)),
      offset: BigInt(offsetAt(row) ?? 0),
      timestamp: timestamp === null ? null : Number(timestamp) / 1000,
      source: connector === null ? null : { connector, order: parseOrder(orderAt(row)), time: timeAt(row) },
    };
  };
}
