import type { Source } from '../../shared/config/config.js';
import type { Decoded } from '../../shared/debezium/decoded.js';
import { DebeziumDecoder } from '../../shared/debezium/decoder.js';
import type { SourceRecord } from '../../shared/record.js';

/** Reads a record that has no table yet, to learn whether it needs one. A heartbeat or a schema change does not. */
export async function probe(record: SourceRecord, source: Source | undefined): Promise<Decoded | undefined> {
  const [decoded] = await new DebeziumDecoder({ schemaRegistry: source?.schemaRegistry }).decode([record]);
  return decoded;
}
