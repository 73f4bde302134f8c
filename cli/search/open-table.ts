import { readMirror } from '../../functions/lake/read-mirror.js';
import type { OpenMirror } from '../../functions/search/rebuild/mirror.js';
import { TableIndex } from '../../functions/search/table-index.js';
import type { Context } from '../../shared/context.js';
import { FanoutError } from '../../shared/errors.js';
import { tableNamed } from '../command-context.js';

/** A table's index with the mirror that it is rebuilt from and compared with. */
export async function openWithMirror(context: Context, name: string): Promise<[TableIndex, OpenMirror]> {
  const table = tableNamed(context.config, name);
  const owner = await TableIndex.open(context, table);
  if (!table.lake) {
    throw new FanoutError('usage', `The table ${name} has no mirror to read.`, { remedy: 'Add lake: {} to it.' });
  }
  return [owner, () => readMirror(context, table, { merge: true })];
}
