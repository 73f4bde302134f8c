import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { SourceRecord } from '../../../shared/record.js';
import { captureRecords, inBatches } from '../../support/captures.js';
import { type FunctionApp, startFunctionApp } from '../../support/functions-host.js';
import { eventHubsMessage, kafkaMessage } from '../../support/functions-messages.js';
import { type Figure, median, type Part } from '../figure.js';

const SINKS = ['lake', 'search', 'pages', 'builds'];
const TRIGGERS = {
  Kafka: { source: 'kafka: { brokers: "localhost:9092" }', toMessage: kafkaMessage },
  'Event Hubs': { source: 'eventHubs: { namespace: hubs.invalid }', toMessage: eventHubsMessage },
};
const FIRST_BATCH = 100;
/** As host.json asks. */
const FULL_BATCH = 1000;

type TriggerName = keyof typeof TRIGGERS;
type WithApp = <T>(trigger: TriggerName, work: (app: FunctionApp) => Promise<T>) => Promise<T>;

const configOf = (trigger: TriggerName, url: string) => `
sources: { shop: { ${TRIGGERS[trigger].source} } }
tables:
  products:
    topic: shop.public.products
    lake: {}
    search: { collection: Product, properties: [name, description, stock] }
    pages: { site: shop, where: 'status == "published"', paths: ["/products/{slug}", "/"], tags: ["product:{id}"] }
    builds: [docs]
sites: { shop: { url: "${url}", secret: benchmark-secret } }
builds: { docs: { url: "${url}" } }`;

/** A real snapshot record, repeated with a new id and slug each time. */
function recordsLike(capture: string, count: number): SourceRecord[] {
  const model = captureRecords(capture).find(
    ({ value }) => value?.includes('"published"') && value.includes('"op":"r"'),
  )!;
  const renumber = (bytes: Buffer, id: number) =>
    Buffer.from(
      bytes
        .toString()
        .replace(/"id":\d+/, `"id":${id}`)
        .replace(/"slug":"[^"]*"/, `"slug":"item-${id}"`),
    );
  return Array.from({ length: count }, (_, id) => ({
    ...model,
    offset: BigInt(id),
    key: renumber(model.key!, id),
    value: renumber(model.value!, id),
  }));
}

function assertApplied({ logs }: FunctionApp, expected: number) {
  const entries = logs.filter(({ category }) => category === 'user').map(({ message }) => JSON.parse(message));
  const applied = entries.reduce((sum, { changes = 0, deadLetters = 0 }) => sum + changes - deadLetters, 0);
  if (applied !== expected) throw new Error(`${applied} of ${expected} changes were applied.`);
}

function timeFigure(measure: string, times: { ms: number; cpuMs: number }[], goalMs: number): Figure {
  const [ms, cpuMs] = [median(times.map((time) => time.ms)), median(times.map((time) => time.cpuMs))];
  return {
    measure,
    result: `${ms.toFixed(0)} ms (${cpuMs.toFixed(0)} ms of CPU)`,
    goal: `under ${goalMs} ms`,
    met: ms < goalMs,
  };
}

/** Each in a new process, as on Flex Consumption, where every function has instances of its own. */
async function coldStarts(withApp: WithApp, rounds: number) {
  const message = kafkaMessage(recordsLike('postgres-shop', FIRST_BATCH));
  const starts = [];
  for (const sink of Array.from({ length: rounds }, () => SINKS).flat()) {
    await withApp('Kafka', async (app) => {
      starts.push({ sink, load: app.load, batch: await app.invoke(`${sink}-products`, message) });
      assertApplied(app, FIRST_BATCH);
    });
  }
  const batchesOf = (sink: string) => starts.filter((start) => start.sink === sink).map(({ batch }) => batch);
  return [
    timeFigure(
      'Loading the app, with all four sinks',
      starts.map(({ load }) => load),
      300,
    ),
    ...SINKS.map((sink) => timeFigure(`First batch of ${FIRST_BATCH}: ${sink}`, batchesOf(sink), 1000)),
  ];
}

/** Timed inside the worker, the library's conversions included, over the second half of the batches. */
async function rate(
  withApp: WithApp,
  trigger: TriggerName,
  sink: string,
  capture: string,
  count: number,
): Promise<Figure> {
  const times = [];
  await withApp(trigger, async (app) => {
    for (const batch of inBatches(recordsLike(capture, count), FULL_BATCH)) {
      times.push(await app.invoke(`${sink}-products`, TRIGGERS[trigger].toMessage(batch)));
    }
    assertApplied(app, count);
  });
  const perSecond = (unit: 'ms' | 'cpuMs') => {
    const total = times.slice(times.length / 2).reduce((sum, time) => sum + time[unit], 0);
    return Math.round((count / 2 / total) * 1000).toLocaleString('en-US');
  };
  return {
    measure: `${trigger} trigger to ${sink}, ${capture.endsWith('no-schemas') ? 'no' : 'with'} schemas`,
    result: `${perSecond('ms')} records/s, ${perSecond('cpuMs')} per CPU-second`,
  };
}

const functions: Part = async ({ quick }) => {
  const site = createServer((request, response) => request.resume().on('end', () => response.end()));
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const withApp: WithApp = async (trigger, work) => {
    const cwd = mkdtempSync(join(tmpdir(), 'fanout-bench-'));
    writeFileSync(
      join(cwd, 'fanout.yaml'),
      configOf(trigger, `http://127.0.0.1:${(site.address() as AddressInfo).port}`),
    );
    const app = await startFunctionApp({ cwd });
    return work(app).finally(() => app.stop().then(() => rmSync(cwd, { recursive: true })));
  };

  try {
    const figures = await coldStarts(withApp, quick ? 1 : 7);
    const [many, few] = quick ? [6000, 2000] : [100_000, 10_000];
    figures.push(await rate(withApp, 'Event Hubs', 'lake', 'postgres-shop', many));
    figures.push(await rate(withApp, 'Kafka', 'lake', 'postgres-shop-no-schemas', many));
    for (const sink of SINKS)
      figures.push(await rate(withApp, 'Kafka', sink, 'postgres-shop', sink === 'lake' ? many : few));
    return figures;
  } finally {
    site.close();
    site.closeAllConnections();
  }
};

export default functions;
