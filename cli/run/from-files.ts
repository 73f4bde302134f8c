import { keepDeadLetters } from '../../functions/handler.js';
import { subscriptionsOf } from '../../functions/subscriptions.js';
import type { Table } from '../../shared/config/config.js';
import type { Failure } from '../../shared/dead-letters.js';
import { FanoutError } from '../../shared/errors.js';
import type { SourceRecord } from '../../shared/record.js';
import { readRecordGroups } from '../files/read-records.js';
import { plural } from '../print.js';
import type { Backlog } from './backlog.js';
import type { FileTables } from './file-tables.js';
import { backlogFor, pump } from './pump.js';
import { type Outlet, Router } from './router.js';
import { giveUp, persist, type Run } from './run.js';

/** Gives each sink of each table its own backlog and loop, so that one that fails leaves the others to finish. */
class Fanout implements Outlet {
  private readonly lanes = new Map<Table, { records: SourceRecord[]; readonly backlogs: readonly Backlog[] }>();
  private readonly pumps: Promise<void>[] = [];
  private readonly rejected: Failure[] = [];

  constructor(private readonly run: Run) {}

  get isUnused(): boolean {
    return this.lanes.size === 0;
  }

  deliver(table: Table, record: SourceRecord): void {
    const lane = this.lanes.get(table);
    if (lane) lane.records.push(record);
    else this.lanes.set(table, { records: [record], backlogs: this.open(table) });
  }

  reject(record: SourceRecord, error: FanoutError): void {
    this.rejected.push({ table: null, sink: null, record, error });
  }

  /** Passes on what was delivered, and waits until the slowest sink has room for more. */
  async flush(): Promise<void> {
    const { run } = this;
    for (const lane of this.lanes.values()) {
      for (const backlog of lane.backlogs) backlog.add({ records: lane.records, more: true });
      lane.records = [];
    }
    const failures = this.rejected.splice(0);
    run.tally.addDeadLetters(
      await persist(run, { part: 'Dead letters' }, () => keepDeadLetters(run.context, failures)),
    );
    for (const backlog of this.backlogs()) await backlog.room();
  }

  async finish(): Promise<void> {
    for (const backlog of this.backlogs()) backlog.end();
    await Promise.all(this.pumps);
  }

  private backlogs(): Backlog[] {
    return [...this.lanes.values()].flatMap((lane) => lane.backlogs);
  }

  private open(table: Table): Backlog[] {
    return subscriptionsOf([table]).map((subscription) => {
      const backlog = backlogFor(this.run, subscription);
      this.pumps.push(pump(this.run, subscription, backlog));
      return backlog;
    });
  }
}

function reportIgnored({ context, tally }: Run, nothingMatched: boolean): void {
  if (tally.ignored.size === 0) return;
  const found = [...tally.ignored].map(([name, amount]) => `${name} (${plural(amount, 'record')})`).join(', ');
  const message = `No table in ${context.config.file} takes ${found}.`;
  const remedy = 'Add a table with that name or topic:, or pass --table to choose one.';
  if (nothingMatched) throw new FanoutError('config', message, { remedy });
  context.log.warn(message, { remedy });
}

export async function runFromFiles(run: Run, paths: readonly string[], tables: FileTables): Promise<void> {
  const fanout = new Fanout(run);
  const router = new Router(run, tables, fanout);
  run.tally.recordsRead = 0;
  try {
    for (const path of paths) {
      for await (const records of readRecordGroups(path, run.signal)) {
        if (run.signal.aborted) return;
        run.tally.recordsRead += records.length;
        await router.route(records);
        await fanout.flush();
      }
      await router.settle();
      await fanout.flush();
    }
    reportIgnored(run, fanout.isUnused);
  } catch (cause) {
    giveUp(run, 'Reading', cause);
  } finally {
    await fanout.finish();
  }
}
