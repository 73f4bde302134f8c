import { setTimeout as sleep } from 'node:timers/promises';
import type { TcpProxy } from '../stack/proxy.js';
import type { Pipeline, Service } from './pipeline.js';
import type { Random } from './random.js';

const WRITE_MS = 1200;
const OUTAGE_MS = 1500;
/** Time for the runners to fetch what has just reached Kafka, and start on it. */
const FETCH_MS = 1500;
/** Enough to reach every partition. */
const CHANGES_AFTER_WAKING = 40;

/** Does its harm while so many changes are written, and undoes it. */
type Fault = (pipeline: Pipeline, changes: number, random: Random) => Promise<void>;

/** Writes, and strikes as one of the next few requests goes to the service: in the middle of a batch. */
async function strikeWhileWriting(pipeline: Pipeline, changes: number, proxy: TcpProxy, after: number) {
  const writing = pipeline.write(changes, WRITE_MS);
  let requests = 0;
  const moment = new Promise<void>((resolve) => proxy.onRequest(() => ++requests > after && resolve()));
  await Promise.race([moment, writing.then(() => sleep(FETCH_MS))]);
  proxy.onRequest(undefined);
  return { writing };
}

const killRunner: Fault = async (pipeline, changes, random) => {
  const [runner, service] = [random.pick(pipeline.runners), random.pick(['state', 'objects', 'index'] as const)];
  await pipeline.untilCalm();
  const { writing } = await strikeWhileWriting(pipeline, changes, pipeline.proxies[service][0]!, random.below(12));
  await runner.end('SIGKILL');
  await runner.start();
  await writing;
};

/** The runner wakes in the middle of its batches, after the other has taken its partitions and gone far past them. */
const pauseRunner: Fault = async (pipeline, changes, random) => {
  const { topic, proxies } = pipeline;
  const runner = random.pick(pipeline.runners);
  const stores = [...proxies.state, ...proxies.objects];
  const half = Math.floor((changes - CHANGES_AFTER_WAKING) / 2);
  await pipeline.untilCalm();
  for (const store of stores) store.hold();
  await pipeline.write(half);
  await pipeline.untilSent();
  await sleep(FETCH_MS);
  runner.signal('SIGSTOP');
  for (const store of stores) store.mend();
  await pipeline.write(changes - CHANGES_AFTER_WAKING - half);
  await topic.untilMembers(1);
  await pipeline.untilSent();
  await topic.untilCommitted();
  runner.signal('SIGCONT');
  await topic.untilMembers(2);
  // It has mended its late writes once it commits new work. Killing it sooner is a stated limit of the index.
  pipeline.workload.moveOn();
  await pipeline.write(CHANGES_AFTER_WAKING);
  await pipeline.untilSent();
  await topic.untilCommitted();
};

/** Lasts until a runner has been turned away, so that no outage passes unnoticed. */
function outageOf(service: Service): Fault {
  return async (pipeline, changes, random) => {
    const proxies = pipeline.proxies[service];
    await pipeline.untilCalm();
    const half = Math.floor(changes / 2);
    const { writing } = await strikeWhileWriting(pipeline, half, proxies[0]!, random.below(4));
    for (const proxy of proxies) proxy.cut();
    await Promise.all([writing.then(() => pipeline.write(changes - half)), sleep(OUTAGE_MS)]);
    await pipeline.topic.until(`a call to the ${service}`, () => proxies.some((proxy) => proxy.refusals() > 0));
    for (const proxy of proxies) proxy.mend();
  };
}

function restartOf(restart: (pipeline: Pipeline) => Promise<unknown>): Fault {
  return async (pipeline, changes, random) => {
    await pipeline.untilCalm();
    await Promise.all([pipeline.write(changes, WRITE_MS), sleep(random.below(WRITE_MS)).then(() => restart(pipeline))]);
  };
}

export const FAULTS = {
  'kill -9 of a runner': killRunner,
  'runner paused': pauseRunner,
  'connector restarted': restartOf((pipeline) => pipeline.restartConnector()),
  'kill -9 of Kafka Connect': restartOf(({ servers }) => servers.connect.restart()),
  'kill -9 of Kafka': restartOf(({ servers }) => servers.kafka.restart()),
  'state store down': outageOf('state'),
  'object store down': outageOf('objects'),
  'index down': outageOf('index'),
  'sites down': outageOf('sites'),
} satisfies Record<string, Fault>;

export type FaultName = keyof typeof FAULTS;
