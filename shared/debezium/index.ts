/** The library: Debezium records to typed, exact changes, for consumers of your own. It needs no config or store. */
export type {
  Change,
  DocumentEdit,
  KeyRange,
  Operation,
  Position,
  RangeBound,
  RowChange,
  SourcePosition,
} from '../change.js';
export { type ErrorKind, FanoutError, type Fault } from '../errors.js';
export { canonicalKey, keyText, objectId } from '../keys.js';
export type { RecordHeader, SourceRecord } from '../record.js';
export { type Column, type ColumnType, formatColumnType } from '../values/column-type.js';
export { valueToJson, valueToText } from '../values/text.js';
export { Decimal, type Integer, type Row, type Value } from '../values/value.js';
export type { Decoded, Decoder, Form } from './decoded.js';
export { DebeziumDecoder } from './decoder.js';
export type { Layout, SkipReason } from './events/event.js';
export type { Notice } from './faults.js';
export type { DecoderOptions, Encoding, RegistryOptions } from './options.js';
export { sourceTableOf } from './source-table.js';
export { type RecordParts, toRecord } from './to-record.js';
export { type RowUpdate, WholeRows } from './whole-rows.js';
