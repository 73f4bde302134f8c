import type { Table } from '../../shared/config/config.js';
import { name as nameField } from '../../shared/config/fields.js';
import { defaultTable } from '../../shared/config/load.js';
import type { Context } from '../../shared/context.js';
import { lastPartOf } from '../../shared/debezium/names.js';
import { FanoutError } from '../../shared/errors.js';
import { tableNamed } from '../command-context.js';
import { claimTableName, type Origin } from './table-names.js';

export interface TableOptions {
  readonly table?: string;
  readonly key?: string[];
}

/** The tables that ask for that source table, else the one of that name, else those of the one topic that ends in it. */
export function tablesCalled(tables: readonly Table[], name: string): Table[] {
  const asking = tables.filter(({ sourceTable }) => sourceTable !== undefined && lastPartOf(sourceTable) === name);
  if (asking.length > 0) return asking;
  const topics = new Set(
    tables.flatMap(({ topic }) => (topic !== undefined && lastPartOf(topic) === name ? topic : [])),
  );
  const own = tables.find((table) => table.name === name);
  const topic = own ? own.topic : topics.size === 1 ? [...topics][0] : undefined;
  return tables.filter((table) => table === own || (topic !== undefined && table.topic === topic));
}

/** Finds the tables that a file's records belong to. When the config lists none, it adds each one that it meets. */
export class FileTables {
  private readonly configured: readonly Table[];
  private readonly chosen: Table | undefined;

  constructor(
    private readonly context: Context,
    private readonly options: TableOptions,
  ) {
    const { config } = context;
    const { table: name, key } = options;
    for (const table of config.tables.values()) {
      if (key && (name ?? table.name) === table.name) config.tables.set(table.name, { ...table, key });
    }
    this.configured = [...config.tables.values()];
    if (name === undefined) return;
    if (!nameField.safeParse(name).success) {
      const remedy = 'Use letters, digits, _, - and . in a name.';
      throw new FanoutError('usage', `${JSON.stringify(name)} cannot be the name of a table.`, { remedy });
    }
    this.chosen = this.configured.length > 0 ? tableNamed(config, name) : this.add(name);
  }

  /** The tables that take all of a topic, whatever its events name. Undefined when the events must tell. */
  ofTopic(topic: string | null): readonly Table[] | undefined {
    const following = this.configured.filter((table) => table.topic === topic);
    return following.length > 0 ? following : this.chosen && [this.chosen];
  }

  /** Empty when the config lists tables and this is none of them. */
  async ofOrigin(origin: Origin): Promise<readonly Table[]> {
    if (this.configured.length === 0) return [this.add(await claimTableName(this.context, origin))];
    const { sourceTable, topic } = origin;
    if (topic === null) return tablesCalled(this.configured, sourceTable);
    const open = this.configured.filter((table) => table.topic === undefined);
    const called = tablesCalled(open, sourceTable);
    return called.length > 0 ? called : tablesCalled(open, lastPartOf(topic));
  }

  /** For bare values that name no table. */
  only(): readonly Table[] | undefined {
    return this.configured.length === 1 ? this.configured : undefined;
  }

  private add(name: string): Table {
    const { tables, sources } = this.context.config;
    // The source may name the schema registry that the records need.
    const [source] = sources.keys();
    const table = tables.get(name) ?? defaultTable(name, { key: this.options.key, source });
    tables.set(name, table);
    return table;
  }
}
