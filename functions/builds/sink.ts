import type { Change } from '../../shared/change.js';
import type { Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { keyText } from '../../shared/keys.js';
import { createColumnCheck } from '../../shared/rows/column-check.js';
import { RowMemory } from '../../shared/rows/row-memory.js';
import type { Transition } from '../../shared/rows/transition.js';
import type { Sink } from '../../shared/sink.js';
import { valueToText } from '../../shared/values/text.js';
import { newRow, type Row } from '../../shared/values/value.js';
import { BuildHook, type Clock } from './build-hook.js';
import { joinChangedRows } from './changed-rows.js';
import { Relevance } from './relevance.js';

/** Always text, so that no reader rounds it: the key's value, or its JSON when it has several columns. */
function idOf(key: Row): string {
  const [first = null, ...others] = Object.values(key);
  return others.length > 0 ? keyText(key) : valueToText(first);
}

/** A change that names no row, as a change to a row that stands for its partition. Row memory then knows a repeat. */
function asPartitionChange({ table, position, record, replayed }: Change): Change {
  const key = newRow({ topic: position.topic, partition: position.partition });
  const row = { op: 'update', key, before: null, after: key, missing: [], columns: [], allColumns: false } as const;
  // A dead letter's offset has been passed since, and yet its change is new.
  return { ...row, key: replayed ? newRow(key, { offset: position.offset }) : key, table, position, record };
}

export async function openBuildsSink(context: Context, table: Table, clock?: Clock): Promise<Sink> {
  const targets = await Promise.all(
    (table.builds ?? []).map(async (rule) => ({
      hook: await BuildHook.open(context, rule.hook, clock),
      relevance: new Relevance(rule),
    })),
  );
  const readsAll = targets.some(({ relevance }) => !relevance.columns);
  const columns = readsAll ? undefined : targets.flatMap(({ relevance }) => relevance.columns ?? []);
  const state = await context.state();
  const rows = new RowMemory(state, `builds/${table.name}`, columns);
  const partitions = new RowMemory(state, `builds-unkeyed/${table.name}`);
  const paths = targets.flatMap(({ relevance }) => relevance.named);
  const checkColumns = createColumnCheck(context.log, { table: table.name, sink: 'builds', paths });

  async function noteRows(transitions: readonly Transition[]): Promise<[]> {
    const changed = transitions.filter(({ unchanged }) => !unchanged);
    for (const { hook, relevance } of targets) {
      const ids = changed.filter((transition) => relevance.ofRow(transition)).map(({ key }) => idOf(key));
      if (ids.length > 0) await hook.note(joinChangedRows({ tables: [{ table: table.name, ids }], complete: true }));
    }
    return [];
  }

  async function noteUnkeyed(unkeyed: readonly Change[]): Promise<void> {
    await partitions.apply(unkeyed.map(asPartitionChange), async (transitions) => {
      const fresh = new Set(transitions.flatMap(({ changes }) => changes.map(({ record }) => record)));
      for (const { hook, relevance } of targets) {
        if (!unkeyed.some((change) => fresh.has(change.record) && relevance.ofUnkeyed(change))) continue;
        await hook.note({ tables: [{ table: table.name, ids: [] }], complete: false });
      }
      return [];
    });
  }

  return {
    async write({ changes }) {
      checkColumns(changes);
      await noteUnkeyed(changes.filter(({ key }) => !key));
      return rows.apply(changes, noteRows);
    },
  };
}
