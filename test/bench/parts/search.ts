import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs from 'kafkajs';
import { inGroupsOf } from '../../../shared/groups.js';
import { objectId } from '../../../shared/keys.js';
import { startFanout } from '../../support/cli.js';
import { startKafka } from '../../system/stack/kafka.js';
import { waitFor } from '../../system/stack/process.js';
import { type Figure, median, type Part, percentile } from '../figure.js';
import {
  assertCount,
  BATCH_SIZE,
  DIMENSIONS,
  productEvent,
  productRecords,
  seconds,
  startModel,
  startProject,
  TOPIC,
  weaviate,
} from '../search/setting.js';

const MODEL_DELAY_MS = 50;
const QUIET_GAP_MS = 200;

const perSecond = (rate: number) => `${Math.round(rate).toLocaleString('en-US')}/s`;

async function objectsOf(collection: string) {
  const objects: { id: string; properties: object; vector?: number[] }[] = [];
  for (;;) {
    const page = await weaviate(
      'GET',
      `objects?class=${collection}&include=vector&limit=500&after=${objects.at(-1)?.id ?? ''}`,
    );
    if (!page.objects?.length) return objects;
    objects.push(...page.objects.map(({ id, properties, vector }) => ({ id, properties, vector })));
  }
}

/** The first run warms the code and the embedding cache, and gives the objects that the bare inserts send. */
async function againstBareInserts(rows: number, rounds: number, modelUrl?: string): Promise<Figure> {
  const [project, records] = [await startProject(modelUrl), productRecords(rows)];
  try {
    const first = project.newName();
    await project.consume(first, records);
    const objects = await objectsOf(first);
    const rates: { ours: number; bare: number }[] = [];
    for (let round = 0; round < rounds; round++) {
      const [name, bareName] = [project.newName(), await project.copySchema(first)];
      // Neither side's time includes creating its collection.
      await project.consume(name, records.slice(0, 1));
      const ours = rows / (await project.consume(name, records));
      const batches = inGroupsOf(
        objects.map((object) => ({ ...object, class: bareName })),
        BATCH_SIZE,
      );
      const insert = async () => {
        for (const batch of batches) await weaviate('POST', 'batch/objects', { fields: ['id'], objects: batch });
      };
      rates.push({ ours, bare: rows / (await seconds(insert)) });
      for (const collection of [`${name}_v1`, bareName]) await assertCount(collection, rows);
    }
    const share = median(rates.map(({ ours, bare }) => ours / bare));
    const [ours, bare] = [median(rates.map((rate) => rate.ours)), median(rates.map((rate) => rate.bare))];
    return {
      measure: `rate against bare REST batch inserts, ${modelUrl ? `${DIMENSIONS} dimensions` : 'no vectors'}`,
      result: `${Math.round(share * 100)}% (${perSecond(ours)} and ${perSecond(bare)})`,
      goal: 'at least 80%',
      met: share >= 0.8,
    };
  } finally {
    await project.remove();
  }
}

async function oneAtATime(collection: string, modelUrl: string, events: number) {
  for (const { value } of productRecords(events)) {
    const { id, ...row } = JSON.parse(String(value)).after;
    const body = JSON.stringify({ model: 'stand-in', input: [`${row.name}. ${row.description}`] });
    const { data } = await (await fetch(`${modelUrl}/embeddings`, { method: 'POST', body })).json();
    const object = { class: collection, id: objectId('products', { id }), properties: row, vector: data[0].embedding };
    await weaviate('POST', 'batch/objects', { objects: [object] });
  }
}

async function withSlowModel(rows: number): Promise<Figure[]> {
  const model = await startModel(MODEL_DELAY_MS);
  const project = await startProject(model.url);
  try {
    const name = project.newName();
    const ours = rows / (await project.consume(name, productRecords(rows)));
    const [naiveName, naiveRows] = [await project.copySchema(name), 100];
    const naive = naiveRows / (await seconds(() => oneAtATime(naiveName, model.url, naiveRows)));
    await assertCount(naiveName, naiveRows);

    const [before, passes] = [model.calls(), 10_000 / rows];
    for (let pass = 1; pass <= passes; pass++)
      await project.consume(name, productRecords(rows, pass * rows, pass + 0.5));
    await assertCount(`${name}_v1`, rows, `(where:{path:["price"],operator:Equal,valueNumber:${passes + 0.5}})`);
    const calls = model.calls() - before;
    return [
      {
        measure: `rate against one event at a time, model taking ${MODEL_DELAY_MS} ms`,
        result: `${(ours / naive).toFixed(1)} times (${perSecond(ours)} and ${perSecond(naive)})`,
        goal: 'at least 10 times',
        met: ours >= 10 * naive,
      },
      {
        measure: 'embedding calls for 10,000 price-only updates, after a restart',
        result: String(calls),
        goal: '0',
        met: calls === 0,
      },
    ];
  } finally {
    model.stop();
    await project.remove();
  }
}

async function latency(samples: number): Promise<Figure> {
  const [kafka, project] = await Promise.all([startKafka(), startProject()]);
  const client = new kafkajs.Kafka({ brokers: [kafka.brokers], logLevel: kafkajs.logLevel.NOTHING });
  const [producer, name] = [client.producer(), project.newName()];
  const send = (id: number) => producer.send({ topic: TOPIC, messages: [productEvent(id, id)] });
  const isFound = async (id: number) => {
    const query = `{Get{${name}_v1(bm25:{query:"p${id}",properties:["name"]}){name}}}`;
    return (await weaviate('POST', 'graphql', { query })).data.Get[`${name}_v1`].length > 0;
  };
  await producer.connect();
  await send(0);
  await writeFile(
    join(project.path, 'fanout.yaml'),
    project.configFor(name, { sources: { shop: { kafka: { brokers: kafka.brokers } } } }),
  );
  const runner = startFanout(['run'], { cwd: project.path });
  try {
    await waitFor('the first product', () => isFound(0).catch(() => false));
    const times: number[] = [];
    for (let id = 1; id <= samples; id++) {
      await sleep(QUIET_GAP_MS);
      const deadline = Date.now() + 30_000;
      const sendAndFind = async () => {
        await send(id);
        while (!(await isFound(id))) {
          if (Date.now() > deadline) throw new Error(`Product ${id} did not arrive. ${runner.output.stderr}`);
          await sleep(5);
        }
      };
      times.push(1000 * (await seconds(sendAndFind)));
    }
    const p95 = percentile(times, 0.95);
    return {
      measure: 'Kafka to searchable on a quiet topic, no embedding',
      result: `p95 ${Math.round(p95)} ms, median ${Math.round(median(times))} ms`,
      goal: 'p95 under 300 ms',
      met: p95 < 300,
    };
  } finally {
    runner.child.kill();
    await Promise.all([runner.finished, producer.disconnect()]);
    await Promise.all([kafka.stop(), project.remove()]);
  }
}

const searchPart: Part = async ({ quick }) => {
  if (!process.env.WEAVIATE_URL)
    return [{ measure: 'search', result: 'skipped: set WEAVIATE_URL to a Weaviate server' }];
  const [rows, rounds, model] = [quick ? 2000 : 10_000, quick ? 3 : 5, await startModel(0)];
  try {
    return [
      await againstBareInserts(rows, rounds, model.url),
      await againstBareInserts(2 * rows, rounds),
      ...(await withSlowModel(rows)),
      await latency(quick ? 40 : 200),
    ];
  } finally {
    model.stop();
  }
};

export default searchPart;
