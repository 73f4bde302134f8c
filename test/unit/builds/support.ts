import { BuildHook } from '../../../functions/builds/build-hook.js';
import { openBuildsSink } from '../../../functions/builds/sink.js';
import type { Change } from '../../../shared/change.js';
import { batchOf } from '../../support/changes.js';
import { testContext } from '../../support/context.js';
import { type Received, type Reply, startHttpServer } from '../../support/http-server.js';
import { MemoryStateStore } from '../../support/memory-stores.js';

export const [SECOND, MINUTE] = [1000, 60_000];

interface Options {
  /** More keys of the hook, and the table's `builds`. */
  hook?: string;
  builds?: string;
  path?: string;
  reply?: (request: Received) => Reply | undefined | Promise<Reply>;
}

/** The hook `docs` of the table `products`, on a clock that moves only when told to. */
export async function buildsRig({ hook = '', builds = '[docs]', path = '/hooks/s3cr3t', reply }: Options = {}) {
  const server = await startHttpServer(reply);
  const state = new MemoryStateStore();
  const clock = {
    time: Date.UTC(2026, 0, 1),
    now: () => clock.time,
    async sleep(ms: number) {
      clock.time += ms;
    },
  };
  const yaml = `
    tables: { products: { builds: ${builds} } }
    builds: { docs: { url: "${server.url}${path}", ${hook} } }`;

  async function startInstance() {
    const { context, config, logs } = await testContext(yaml, { state });
    const sink = await openBuildsSink(context, config.tables.get('products')!, clock);
    const docs = await BuildHook.open(context, 'docs', clock);
    return {
      context,
      logs,
      write: (...changes: Change[]) => sink.write(batchOf(changes)),
      drain: () => docs.drain(),
      drainOwn: () => docs.drainOwn(),
      /** Lets time pass, then runs the job. */
      after(ms: number) {
        clock.time += ms;
        return docs.triggerIfDue();
      },
    };
  }

  const bodies = () => server.requests.map(({ body }) => JSON.parse(body));
  const builtIds = () => bodies().map(({ ids }) => ids.products);
  return { ...(await startInstance()), startInstance, server, state, clock, bodies, builtIds };
}

/** A promise, and the function that fulfils it. */
export function gate<T = void>() {
  let open!: (value: T) => void;
  const opened = new Promise<T>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
