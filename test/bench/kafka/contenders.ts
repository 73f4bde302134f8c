import { deepStrictEqual, strictEqual } from 'node:assert';
import { randomUUID } from 'node:crypto';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { FANOUT } from '../../support/cli.js';
import { ICEBERG_VERSION } from '../../system/lake/java.js';
import { startConnect, WORKER_JARS } from '../../system/stack/connect.js';
import { mavenFolder } from '../../system/stack/java.js';
import { run, startProcess } from '../../system/stack/process.js';
import { python } from '../../system/stack/python.js';
import { ENCODED_COLUMNS } from './records.js';
import { type Broker, PARTITIONS, type Topic } from './topic.js';
import { type Result, watch } from './watch.js';

const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));

/** Consumes a whole topic, and throws unless what it wrote is right. */
export type Contender = (topic: Topic) => Promise<Result>;

async function assertRows(kind: 'changelog' | 'mirror' | 'connect', table: string, topic: Topic) {
  const differing = await run(await python(), [beside('compare.py'), kind, table, topic.expected]);
  strictEqual(Number(differing), 0, `${differing.trim()} rows of ${table} are not as sent.`);
}

/** Gives each run a name, for its consumer group, and a folder. */
function inOwnFolder({ folder }: Broker, contend: (topic: Topic, name: string, path: string) => Promise<Result>) {
  return async (topic: Topic) => {
    const name = `run${randomUUID().slice(0, 8)}`;
    await mkdir(join(folder, name));
    return contend(topic, name, join(folder, name)).finally(() => rm(join(folder, name), { recursive: true }));
  };
}

export function fetchOnly(broker: Broker): Contender {
  return inOwnFolder(broker, async (topic, group) => {
    const args = [beside('fetch-only.mjs'), broker.brokers, topic.name, group, `${topic.records}`];
    const consumer = await startProcess(process.execPath, args);
    const result = await watch(broker, topic, { group, pids: [consumer.pid], isRunning: consumer.running });
    deepStrictEqual(JSON.parse(consumer.output()), { records: topic.records, bytes: topic.bytes });
    return result;
  });
}

/** One `fanout run` for each partition, as the Kafka Connect sink has one task for each. */
export function fanoutRun(broker: Broker, { mirror }: { mirror: boolean }): Contender {
  return inOwnFolder(broker, async (topic, name, cwd) => {
    const config = {
      consumerGroupPrefix: name,
      sources: { shop: { kafka: { brokers: broker.brokers } } },
      lake: { mergeEvery: '10s' },
      tables: { products: { topic: topic.name, columns: topic.schemas ? {} : ENCODED_COLUMNS, lake: { mirror } } },
    };
    await writeFile(join(cwd, 'fanout.yaml'), JSON.stringify({ storage: '.', ...config }));
    const start = () => startProcess(process.execPath, [FANOUT, 'run', '--until-idle'], { cwd });
    const workers = await Promise.all(Array.from({ length: PARTITIONS }, start));
    const result = await watch(broker, topic, {
      group: `${name}-lake-products`,
      pids: workers.map(({ pid }) => pid),
      isRunning: () => workers.some(({ running }) => running()),
      lumpy: mirror,
    });
    for (const { exited, output } of workers) strictEqual(await exited, 0, output());
    await assertRows('changelog', join(cwd, 'lake/products_changes'), topic);
    if (mirror) await assertRows('mirror', join(cwd, 'lake/products'), topic);
    return result;
  });
}

function connectorConfig(topic: Topic, warehouse: string) {
  return {
    'connector.class': 'org.apache.iceberg.connect.IcebergSinkConnector',
    'tasks.max': PARTITIONS,
    topics: topic.name,
    // It has no use for keys or headers, so it is spared parsing them.
    'key.converter': 'org.apache.kafka.connect.storage.StringConverter',
    'header.converter': 'org.apache.kafka.connect.converters.ByteArrayConverter',
    'value.converter': 'org.apache.kafka.connect.json.JsonConverter',
    'value.converter.schemas.enable': topic.schemas,
    transforms: 'debezium',
    'transforms.debezium.type': 'org.apache.iceberg.connect.transforms.DebeziumTransform',
    'consumer.override.max.poll.records': 5000,
    'consumer.override.max.partition.fetch.bytes': 8 << 20,
    'iceberg.catalog.type': 'hadoop',
    'iceberg.catalog.warehouse': warehouse,
    'iceberg.tables': 'shop.products',
    'iceberg.tables.auto-create-enabled': true,
    'iceberg.tables.evolve-schema-enabled': true,
    'iceberg.control.commit.interval-ms': 5000,
  };
}

/** Apache Iceberg's sink. One worker serves every run, so that its code is warm. */
export async function startConnectSink(broker: Broker) {
  const parts = ['kafka-connect', 'kafka-connect-transforms', 'parquet', 'orc'];
  const jars = [
    ...parts.map((part) => `org.apache.iceberg:iceberg-${part}:${ICEBERG_VERSION}`),
    ...['api', 'runtime'].map((part) => `org.apache.hadoop:hadoop-client-${part}:3.5.0`),
  ];
  const worker = await startConnect(broker, {
    plugins: [await mavenFolder('iceberg-sink', jars, WORKER_JARS)],
    properties: { 'plugin.discovery': 'hybrid_warn' },
    jvm: ['-Xmx2g', '-XX:+UseParallelGC'],
  });
  async function call(method: string, path: string, config?: object) {
    const [headers, body] = [{ 'content-type': 'application/json' }, JSON.stringify(config)];
    const response = await fetch(`${worker.url}/connectors/${path}`, { method, headers, body });
    if (!response.ok) throw new Error(`Kafka Connect answered ${response.status}: ${await response.text()}`);
  }
  const contender = inOwnFolder(broker, async (topic, name, warehouse) => {
    await call('PUT', `${name}/config`, connectorConfig(topic, warehouse));
    const result = await watch(broker, topic, { group: `connect-${name}`, pids: [worker.pid()] }).catch((cause) => {
      throw new Error(worker.output().slice(-6000), { cause });
    });
    // Its tasks commit their offsets first, and its coordinator commits their files a moment later.
    const check = () => assertRows('connect', join(warehouse, 'shop/products'), topic);
    await check().catch(check).catch(check);
    await call('DELETE', name);
    return result;
  });
  return { contender, stop: worker.stop };
}
