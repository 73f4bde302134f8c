import { handlerOf, type Subscription, subscriptionsOf } from '../../functions/subscriptions.js';
import type { Config, Table } from '../../shared/config/config.js';
import { defaultTable } from '../../shared/config/load.js';
import type { Context } from '../../shared/context.js';
import type { DeadLetter, DeadLetters } from '../../shared/dead-letters.js';
import { inGroupsOf } from '../../shared/groups.js';
import { withRetry } from '../../shared/retry.js';

const LETTERS_PER_BATCH = 500;
const RETRY = { attempts: 4 };

export interface ReplayResult {
  /** Taken by their sink, or found outdated, and removed. */
  readonly replayed: number;
  /** Ids of the dead letters that stand after failing again. */
  readonly failedAgain: readonly string[];
  /** Ids of those whose table or sink the config does not have. They are kept. */
  readonly unroutable: readonly string[];
}

interface ReplayOptions {
  readonly key?: readonly string[];
  /** Called before the sinks finish what they queued, which can fail although the replay stands. */
  report(result: ReplayResult): void;
}

interface ReplayRoute {
  readonly targets: readonly Subscription[];
  readonly letters: DeadLetter[];
}

function tableOf(
  config: Config,
  { table: name, record }: DeadLetter,
  key: readonly string[] | undefined,
): Table | undefined {
  if (name !== null && config.file === undefined && !config.tables.has(name))
    config.tables.set(name, defaultTable(name));
  const table =
    name === null ? [...config.tables.values()].find(({ topic }) => topic === record.topic) : config.tables.get(name);
  return table && key ? { ...table, key: [...key] } : table;
}

/** A refusal goes back to its own sink. A record that could not be read reached none, so it goes to all. */
function routesOf(config: Config, letters: readonly DeadLetter[], key: readonly string[] | undefined): ReplayRoute[] {
  const routes = new Map<string, ReplayRoute>();
  for (const letter of letters) {
    const table = tableOf(config, letter, key);
    const targets = subscriptionsOf(table ? [table] : []).filter(
      ({ sink }) => (letter.sink ?? sink.name) === sink.name,
    );
    const name = JSON.stringify([table?.name, letter.sink]);
    const route = routes.get(name) ?? { targets, letters: [] };
    route.letters.push(letter);
    routes.set(name, route);
  }
  return [...routes.values()];
}

/** Sends dead letters through the handlers again. Each is removed only after its sinks have it durably. */
export async function replayLetters(
  context: Context,
  store: DeadLetters,
  letters: readonly DeadLetter[],
  { key, report }: ReplayOptions,
): Promise<void> {
  const routes = routesOf(context.config, letters, key);
  const failedAgain = new Set<string>();
  let replayed = 0;
  for (const { targets, letters: routed } of routes.filter((route) => route.targets.length > 0)) {
    for (const batch of inGroupsOf(routed, LETTERS_PER_BATCH)) {
      const records = batch.map((letter) => letter.record);
      for (const target of targets) {
        const result = await withRetry(RETRY, () => handlerOf(context, target)(records, { replay: true }));
        for (const id of result.deadLetters) failedAgain.add(id);
      }
      const done = batch.filter(({ id }) => !failedAgain.has(id));
      await store.remove(done);
      replayed += done.length;
    }
  }
  const unroutable = routes.flatMap((route) => (route.targets.length > 0 ? [] : route.letters.map(({ id }) => id)));
  report({ replayed, failedAgain: [...failedAgain], unroutable });
  for (const sink of new Set(routes.flatMap(({ targets }) => targets.map((target) => target.sink)))) {
    for (const job of sink.jobs?.(context.config) ?? []) await job.drain?.(context);
  }
}
