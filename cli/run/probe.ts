import { defaultTable } from '../../shared/config/load.js';
import { Context } from '../../shared/context.js';
import { createTableDecoder } from '../../shared/debezium/table-decoder.js';
import { createLogger } from '../../shared/log.js';
import type { SourceRecord } from '../../shared/record.js';

type Decoded = Awaited<ReturnType<ReturnType<typeof createTableDecoder>['decode']>>[number];

/** Reads a record that has no table yet, to learn whether it needs one. A heartbeat or a schema change does not. */
export async function probe(context: Context, record: SourceRecord, source?: string): Promise<Decoded | undefined> {
  const silent = new Context(
    context.config,
    createLogger(() => {}),
    context,
  );
  const [decoded] = await createTableDecoder(silent, defaultTable('probe', { source })).decode([record]);
  return decoded;
}
