import type { Table } from '../shared/config/config.js';
import type { Context } from '../shared/context.js';
import { lazy } from '../shared/lazy.js';
import type { SinkDefinition } from '../shared/sink.js';
import type { BatchHandler } from './handler.js';
import { SINKS } from './sinks.js';

/** One sink following one table: one function on Azure, one consumer group anywhere. */
export interface Subscription {
  readonly sink: SinkDefinition;
  readonly table: Table;
}

/** Thrown by a batch's pieces when its partition has gone to another instance. It is no failure. */
export class Withdrawn extends Error {}

export function subscriptionsOf(tables: Iterable<Table>): Subscription[] {
  return [...tables].flatMap((table) => SINKS.filter((sink) => sink.serves(table)).map((sink) => ({ sink, table })));
}

/** The parser and the sink load with the first batch, so that a function pays only for its own. */
export function handlerOf(context: Context, subscription: Subscription): BatchHandler {
  const { sink, table } = subscription;
  const open = async (): Promise<BatchHandler> => {
    const [{ openHandler }, { observed }] = await Promise.all([
      import('./handler.js'),
      import('./operations/observe.js'),
    ]);
    // Opened inside a batch, so that a sink that cannot open is reported as a failed batch.
    const handler = lazy(() => openHandler(context, sink, table));
    return observed(context, subscription, async (records, options) => (await handler())(records, options));
  };
  return async (records, options) =>
    (await context.resource(`handler/${sink.name}/${table.name}`, open))(records, options);
}
