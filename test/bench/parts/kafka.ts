import kafkajs from 'kafkajs';
import { startKafka } from '../../system/stack/kafka.js';
import { scratchFolder } from '../../system/stack/process.js';
import { type Figure, median, type Part } from '../figure.js';
import { type Contender, fanoutRun, fetchOnly, startConnectSink } from '../kafka/contenders.js';
import { type Broker, fillTopic } from '../kafka/topic.js';
import type { Result } from '../kafka/watch.js';

const RUNS = {
  connect: 'Kafka Connect sink',
  changelog: 'fanout run, changelog',
  mirror: 'fanout run, changelog and mirror',
  fetch: 'kafkajs, fetching only',
  tenth: 'fanout run, changelog, a tenth of the records',
};
const RATES = { perCpuSecond: 'per CPU-second', perSecond: 'per second' } as const;

type Medians = Record<keyof typeof RUNS, Result>;

const whole = (number: number) => Math.round(number).toLocaleString('en-US');

function describe({ perSecond, perCpuSecond, megabytes, seconds }: Result) {
  const rates = `${whole(perSecond)}/s, ${whole(perCpuSecond)} per CPU-second`;
  return `${rates}, ${whole(megabytes)} MB, ${seconds.toFixed(1)} s`;
}

function medianOf(results: Result[]) {
  const measures = Object.keys(results[0]!) as (keyof Result)[];
  return Object.fromEntries(measures.map((name) => [name, median(results.map((result) => result[name]))]));
}

async function takeTurns(broker: Broker, connect: Contender, records: number, schemas: boolean, rounds: number) {
  const [large, small] = [await fillTopic(broker, records, schemas), await fillTopic(broker, records / 10, schemas)];
  await connect(small);
  const turns: Record<keyof Medians, () => Promise<Result>> = {
    connect: () => connect(large),
    changelog: () => fanoutRun(broker, { mirror: false })(large),
    mirror: () => fanoutRun(broker, { mirror: true })(large),
    fetch: () => fetchOnly(broker)(large),
    tenth: () => fanoutRun(broker, { mirror: false })(small),
  };
  const results = new Map(Object.keys(turns).map((name) => [name as keyof Medians, [] as Result[]]));
  for (let round = 1; round <= rounds; round++) {
    for (const [name, list] of results) {
      list.push(await turns[name]());
      console.error(`Round ${round} of ${rounds}, ${large.name}, ${RUNS[name]}: ${describe(list.at(-1)!)}`);
    }
  }
  await broker.admin.deleteTopics({ topics: [large.name, small.name] });
  return Object.fromEntries([...results].map(([name, list]) => [name, medianOf(list)])) as unknown as Medians;
}

function ratio(measure: string, value: number, side: 'least' | 'most', goal: number): Figure {
  const met = side === 'least' ? value >= goal : value <= goal;
  return { measure, result: `${value.toFixed(2)} times`, goal: `at ${side} ${+goal.toFixed(2)} times`, met };
}

function memory(measure: string, { megabytes }: Result, goal: number): Figure {
  return { measure, result: `${whole(megabytes)} MB`, goal: `under ${whole(goal)} MB`, met: megabytes < goal };
}

function figuresOf(medians: Medians, schemas: boolean): Figure[] {
  const { connect, changelog, mirror, fetch, tenth } = medians;
  const againstSink = (name: string, ours: Result, goal: number) =>
    (['perCpuSecond', 'perSecond'] as const).map((rate) =>
      ratio(`${name} against the sink, ${RATES[rate]}`, ours[rate] / connect[rate], 'least', goal),
    );
  return [
    ...Object.entries(RUNS).map(([name, measure]) => ({ measure, result: describe(medians[name as keyof Medians]) })),
    ...againstSink('Changelog', changelog, schemas ? 3 : 1.5),
    ...againstSink('With the mirror', mirror, schemas ? 2 : 1),
    ratio('Changelog against kafkajs, per CPU-second', changelog.perCpuSecond / fetch.perCpuSecond, 'least', 1 / 3),
    memory('Peak memory, changelog', changelog, 400),
    memory('Peak memory with the mirror', mirror, 1000),
    ratio('Peak memory at ten times the records', changelog.megabytes / tenth.megabytes, 'most', 1),
    ratio('Time at ten times the records', changelog.seconds / tenth.seconds, 'most', 11),
  ].map((figure) => ({ ...figure, measure: `${schemas ? 'Schemas' : 'No schemas'}: ${figure.measure}` }));
}

const kafka: Part = async ({ quick }) => {
  // The delay lets the workers of one contender join their group together.
  const properties = { 'group.initial.rebalance.delay.ms': 500, 'log.segment.delete.delay.ms': 0 };
  const [server, scratch] = await Promise.all([startKafka({ properties, jvm: ['-Xmx1g'] }), scratchFolder('bench')]);
  const admin = new kafkajs.Kafka({ brokers: [server.brokers], logLevel: kafkajs.logLevel.NOTHING }).admin();
  const broker = { brokers: server.brokers, admin, folder: scratch.path };
  const connect = await startConnectSink(broker);
  const [records, rounds] = quick ? [1_000_000, 1] : [2_000_000, 3];
  const figures: Figure[] = [];
  try {
    for (const schemas of [true, false]) {
      figures.push(...figuresOf(await takeTurns(broker, connect.contender, records, schemas, rounds), schemas));
    }
    return figures;
  } finally {
    await admin.disconnect();
    await Promise.all([connect.stop(), server.stop(), scratch.remove()]);
  }
};

export default kafka;
