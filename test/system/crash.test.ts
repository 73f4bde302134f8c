import { afterAll, beforeAll, expect, test } from 'vitest';
import { SEED } from '../support/seed.js';
import { checkPipeline } from './crash/checks.js';
import { FAULTS, type FaultName } from './crash/faults.js';
import { type Mutation, WITHOUT_OFFSET_CHECK, WITHOUT_ROW_MEMORY_GUARD } from './crash/mutants.js';
import { startPipeline } from './crash/pipeline.js';
import { Random } from './crash/random.js';
import { type Servers, startServers } from './crash/servers.js';

const SHORT = {
  changes: 2700,
  faults: {
    'kill -9 of a runner': 3,
    'runner paused': 1,
    'connector restarted': 1,
    'state store down': 1,
    'object store down': 1,
    'index down': 1,
    'sites down': 1,
  },
  timeoutMs: 900_000,
};

const LONG = {
  changes: 100_000,
  faults: {
    'kill -9 of a runner': 18,
    'runner paused': 8,
    'connector restarted': 3,
    'kill -9 of Kafka Connect': 3,
    'kill -9 of Kafka': 2,
    'state store down': 4,
    'object store down': 4,
    'index down': 4,
    'sites down': 4,
  },
  timeoutMs: 7_200_000,
};

const FORM = process.env.FANOUT_CRASH === 'long' ? LONG : SHORT;
const SHOWN_PROBLEMS = 20;

interface Ordeal {
  changes: number;
  faults: Partial<Record<FaultName, number>>;
}

let servers: Servers;
beforeAll(async () => {
  servers = await startServers();
});
afterAll(() => servers?.stop());

/** Runs the workload through the faults, lets the runners finish, and compares every sink with the database. */
async function survive({ changes, faults }: Ordeal, mutation?: Mutation) {
  const random = new Random(`faults/${SEED}`);
  const pipeline = await startPipeline(servers, new Random(`workload/${SEED}`), mutation);
  const { workload, topic, runners } = pipeline;
  const schedule = random.shuffled(
    Object.entries(faults).flatMap(([name, times]) => Array<FaultName>(times).fill(name as FaultName)),
  );
  const started = Date.now();
  const seconds = () => Math.round((Date.now() - started) / 1000);
  const note = (step: string) => console.log(`${seconds()} s, ${workload.changes} changes: ${step}`);
  try {
    for (const [done, name] of schedule.entries()) {
      await FAULTS[name](pipeline, Math.ceil((changes - workload.changes) / (schedule.length - done)), random);
      workload.moveOn();
      note(name);
    }
    await pipeline.untilSent();
    await topic.untilCommitted();
    note('caught up');
    expect(await Promise.all(runners.map((runner) => runner.end('SIGTERM')))).toEqual([0, 0]);
    // Merges the mirror and drains the outboxes.
    await pipeline.fanout('run', '--until-idle');
    note('drained');
  } catch (error) {
    for (const runner of runners) console.error(runner.log.slice(-6000));
    throw error;
  }
  const { problems, compared } = await checkPipeline(pipeline);
  const figures = {
    seed: SEED,
    seconds: seconds(),
    ...workload.counts,
    sentTwice: topic.repeatedEvents(),
    ...compared,
  };
  return { problems, figures };
}

test('through every fault, the mirror, changelog, index and pages end up true to the database', {
  timeout: FORM.timeoutMs,
}, async () => {
  const { problems, figures } = await survive(FORM);
  console.log(JSON.stringify(figures));
  const found = Object.entries(problems).filter(([, list]) => list.length > 0);
  expect(found.map(([sink, list]) => ({ sink, count: list.length, first: list.slice(0, SHOWN_PROBLEMS) }))).toEqual([]);
});

/** On a busy machine a pause can come before the runner has started its batch, and then does no harm. */
async function damageTo(sink: 'index' | 'changelog', mutation: Mutation, kind: RegExp) {
  let damage: string[] = [];
  for (let pauses = 1; pauses <= 3 && damage.length === 0; pauses++) {
    const { problems } = await survive({ changes: 400 * pauses, faults: { 'runner paused': pauses } }, mutation);
    damage = problems[sink].filter((problem) => kind.test(problem));
  }
  console.log(`${damage.length} faults in the ${sink}, such as: ${damage[0]}`);
  return damage;
}

test("without row memory's guard, a paused runner writes old rows over new ones", {
  timeout: SHORT.timeoutMs,
}, async () => {
  expect(await damageTo('index', WITHOUT_ROW_MEMORY_GUARD, /has revision|is extra/)).not.toEqual([]);
});

test("without the lake's offset check, a paused runner appends its batch again", {
  timeout: SHORT.timeoutMs,
}, async () => {
  expect(await damageTo('changelog', WITHOUT_OFFSET_CHECK, /is there twice/)).not.toEqual([]);
});
