import type { SourceRecord } from '../record.js';
import type { Row } from '../values/value.js';
import { isTableNamed, tableOf } from './events/source.js';
import { malformed, type Notify } from './faults.js';
import { lastPartOf } from './names.js';
import type { DecoderOptions } from './options.js';
import type { Message } from './wire/message.js';

const MIXED_NOTICE =
  'The topic holds several source tables, and all are read as one. To read only one, set sourceTable.';

/** Picks one table's records out of a topic that may hold several, as Debezium Server's event hub does. */
export class TableFilter {
  /** The table that the last accepted event named. */
  private named: string | undefined;
  private sawOther = false;
  private sawUnnamed = false;

  constructor(
    private readonly options: DecoderOptions,
    private readonly notify: Notify,
  ) {}

  nameFor({ topic }: SourceRecord): string {
    return this.options.table ?? this.named ?? lastPartOf(topic);
  }

  acceptsEvent(source: Row | undefined): boolean {
    const { table, sourceTable } = this.options;
    const named = tableOf(source);
    this.sawUnnamed = named === undefined;
    if (!source || named === undefined) return true;
    if (sourceTable !== undefined && !isTableNamed(source, sourceTable)) {
      if (!this.sawOther)
        this.notify({
          level: 'info',
          message: `Only events of ${sourceTable} are read; those of ${named} and any other table are skipped.`,
        });
      this.sawOther = true;
      return false;
    }
    if (table !== undefined && named !== (this.named ?? named)) this.notify({ level: 'warn', message: MIXED_NOTICE });
    this.named = named;
    return true;
  }

  /** A tombstone names no table, but the schema of its key may. It must never delete another table's row. */
  acceptsTombstone({ topic }: SourceRecord, key: Message): boolean {
    const { sourceTable } = this.options;
    if (sourceTable === undefined) return true;
    const table = lastPartOf(sourceTable);
    if (!this.sawOther && (this.sawUnnamed || lastPartOf(topic) === table)) return true;
    const keyName = key.schema?.name;
    if (keyName?.endsWith(`.${table}.Key`)) return keyName.endsWith(`.${sourceTable}.Key`);
    // A router renames the key's schema after the new topic.
    if (keyName !== undefined && keyName !== `${topic}.Key`) return false;
    throw malformed(
      'The topic may hold several tables, and the tombstone names none.',
      'If it holds only one, take sourceTable out.',
    );
  }
}
