import type { Table } from '../shared/config/config.js';
import type { Context } from '../shared/context.js';
import type { SinkDefinition } from '../shared/sink.js';
import type { BatchHandler } from './handler.js';
import { SINKS } from './sinks.js';

/** One sink following one table: one function on Azure, one consumer group anywhere. */
export interface Subscription {
  readonly sink: SinkDefinition;
  readonly table: Table;
}

export function subscriptionsOf(tables: Iterable<Table>): Subscription[] {
  return [...tables].flatMap((table) => SINKS.filter((sink) => sink.serves(table)).map((sink) => ({ sink, table })));
}

/** The parser and the sink load with the first batch, so that a function pays only for its own. */
export function handlerOf(context: Context, { sink, table }: Subscription): BatchHandler {
  return async (records, options) => {
    const handler = await context.resource(`handler/${sink.name}/${table.name}`, async () =>
      (await import('./handler.js')).openHandler(context, sink, table),
    );
    return handler(records, options);
  };
}
