import type { Table } from '../../shared/config/config.js';
import { lastPartOf } from '../../shared/debezium/names.js';
import { sourceTableOf } from '../../shared/debezium/source-table.js';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { isBare } from '../files/read-records.js';
import { sizeOf } from './backlog.js';
import type { FileTables } from './file-tables.js';
import { probe } from './probe.js';
import { persist, type Run } from './run.js';

const MOST_BYTES_HELD = 8 * 1024 * 1024;
const MOST_ROWS_HELD = 100;

/** Where records go from the router. */
export interface Outlet {
  deliver(table: Table, record: SourceRecord): void;
  /** The record cannot be tied to a table, and is a dead letter. */
  reject(record: SourceRecord, error: FanoutError): void;
}

interface Destination {
  /** What the summary calls the records if no table takes them. */
  readonly label: string;
  readonly tables: readonly Table[];
}

interface Held {
  readonly record: SourceRecord;
  readonly error: FanoutError | undefined;
}

/** No table's settings would make it readable. */
function isGarbage(held: Held): held is Held & { readonly error: FanoutError } {
  return held.error?.kind === 'malformed-record' || held.error?.kind === 'record-too-large';
}

interface TopicRoutes {
  /** Null for bare values. */
  readonly topic: string | null;
  readonly whole: Destination | undefined;
  readonly bySourceTable: Map<string, Destination>;
  /** A record that names no table, such as a tombstone, goes where the one before it went. */
  readonly latestByPartition: Map<number, Destination>;
  latest?: Destination;
  /** The records that came before any event named the table. */
  readonly held: Held[];
  heldBytes: number;
}

/** Sends each record of a file to its tables, in order. */
export class Router {
  private readonly topics = new Map<string, TopicRoutes>();

  constructor(
    private readonly run: Run,
    private readonly tables: FileTables,
    private readonly outlet: Outlet,
  ) {}

  async route(records: readonly SourceRecord[]): Promise<void> {
    for (const record of records) {
      if (record.damage) {
        this.outlet.reject(record, new FanoutError('malformed-record', record.damage));
        continue;
      }
      const routes = this.routesOf(record);
      const named = routes.whole ? undefined : sourceTableOf(record);
      const latest = routes.latestByPartition.get(record.partition) ?? routes.latest;
      const known = routes.whole ?? (named === undefined ? latest : routes.bySourceTable.get(named));
      if (known) this.send(routes, known, record);
      else await this.routeFirst(routes, record, named);
    }
  }

  /** At the end of a file, places what is still held. Garbage alone makes no table. */
  async settle(): Promise<void> {
    for (const routes of this.topics.values()) {
      if (routes.held.every(isGarbage)) this.rejectGarbage(routes);
      else await this.release(routes, undefined);
    }
  }

  private routesOf(record: SourceRecord): TopicRoutes {
    let routes = this.topics.get(record.topic);
    if (!routes) {
      const topic = isBare(record) ? null : record.topic;
      const tables = this.tables.ofTopic(topic);
      const whole = tables && { label: record.topic, tables };
      routes = { topic, whole, bySourceTable: new Map(), latestByPartition: new Map(), held: [], heldBytes: 0 };
      this.topics.set(record.topic, routes);
    }
    return routes;
  }

  private send(routes: TopicRoutes, destination: Destination, record: SourceRecord): void {
    routes.latest = destination;
    routes.latestByPartition.set(record.partition, destination);
    if (destination.tables.length === 0) this.run.tally.addIgnored(destination.label);
    for (const table of destination.tables) this.outlet.deliver(table, record);
  }

  private async routeFirst(routes: TopicRoutes, record: SourceRecord, named: string | undefined): Promise<void> {
    const [source] = this.run.context.config.sources.values();
    const decoded = await persist(this.run, { part: 'Reading' }, () => probe(record, source));
    if (decoded?.kind === 'skipped') return this.run.tally.addSkipped(decoded.reason);
    const error = decoded?.kind === 'change' ? undefined : decoded?.error;
    routes.held.push({ record, error });
    routes.heldBytes += sizeOf(record);
    const isUnnamedRow = !error && record.value !== null;
    // With nothing else to go by, a bare row waits a little for an event that names its table.
    const mayWait = routes.topic === null && !this.tables.only() && routes.held.length < MOST_ROWS_HELD;
    if (named !== undefined || (isUnnamedRow && !mayWait)) await this.release(routes, named);
    else if (routes.heldBytes > MOST_BYTES_HELD) {
      this.rejectGarbage(routes);
      if (routes.heldBytes > MOST_BYTES_HELD) await this.release(routes, undefined);
    }
  }

  private rejectGarbage(routes: TopicRoutes): void {
    for (const held of routes.held.splice(0)) {
      if (isGarbage(held)) {
        this.outlet.reject(held.record, held.error);
        routes.heldBytes -= sizeOf(held.record);
      } else routes.held.push(held);
    }
  }

  private async release(routes: TopicRoutes, named: string | undefined): Promise<void> {
    const destination = await this.destinationOf(routes, named);
    for (const { record } of routes.held.splice(0)) this.send(routes, destination, record);
    routes.heldBytes = 0;
  }

  private async destinationOf(routes: TopicRoutes, named: string | undefined): Promise<Destination> {
    const { topic } = routes;
    const sourceTable = named ?? (topic === null ? undefined : lastPartOf(topic));
    if (sourceTable === undefined) {
      const tables = this.tables.only();
      if (tables) return { label: '', tables };
      throw new FanoutError(
        'usage',
        `The event at ${routes.held.find((held) => !isGarbage(held))?.record.origin} names no table.`,
        {
          remedy: 'Pass --table NAME, and --key COLUMN if the lines have no keys.',
        },
      );
    }
    const tables = await persist(this.run, { part: 'Reading' }, () => this.tables.ofOrigin({ sourceTable, topic }));
    const destination = { label: topic ?? sourceTable, tables };
    routes.bySourceTable.set(sourceTable, destination);
    return destination;
  }
}
