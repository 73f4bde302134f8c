import { mkdir, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { LIGHT_JVM, mavenClasspath, mavenFolder, SIMPLE_LOGGER, writeProperties } from './java.js';
import { KAFKA_VERSION } from './kafka.js';
import { answers, freePort, HOST, scratchFolder, startProcess, supervise } from './process.js';

const DEBEZIUM_VERSION = '3.7.1.Final';

/** What the worker provides, and a plugin must not bring a second copy of. */
export const WORKER_JARS = ['org.apache.kafka:*', 'org.slf4j:*', 'jakarta.ws.rs:*'];

type Connector = 'postgres' | 'mariadb';

interface ConnectOptions {
  /** The Debezium connectors to install. */
  connectors?: Connector[];
  /** Other plugins, each a folder of jars. */
  plugins?: string[];
  properties?: Record<string, string | number | boolean>;
  env?: Record<string, string>;
  jvm?: string[];
}

export async function installConnect(connectors: Connector[]) {
  const parts = ['runtime', 'json', 'transforms'].map((part) => `org.apache.kafka:connect-${part}:${KAFKA_VERSION}`);
  const classpath = await mavenClasspath('connect', [...parts, SIMPLE_LOGGER]);
  const folders = connectors.map((name) =>
    mavenFolder(`debezium-${name}`, [`io.debezium:debezium-connector-${name}:${DEBEZIUM_VERSION}`], WORKER_JARS),
  );
  return { classpath, folders: await Promise.all(folders) };
}

function workerProperties(brokers: string, url: string, pluginPath: string) {
  const topics = ['config', 'offset', 'status'].flatMap((kind) => [
    [`${kind}.storage.topic`, `connect-${kind}`],
    [`${kind}.storage.replication.factor`, 1],
    [`${kind}.storage.partitions`, 1],
  ]);
  return {
    ...Object.fromEntries(topics),
    'bootstrap.servers': brokers,
    'group.id': 'connect',
    listeners: url,
    'rest.advertised.host.name': HOST,
    'key.converter': 'org.apache.kafka.connect.json.JsonConverter',
    'value.converter': 'org.apache.kafka.connect.json.JsonConverter',
    'plugin.path': pluginPath,
    'plugin.discovery': 'service_load',
    'offset.flush.interval.ms': 1000,
    // A restarted worker takes its tasks back at once, not after five minutes.
    'scheduled.rebalance.max.delay.ms': 0,
  };
}

/** One Kafka Connect worker in distributed mode: its connectors and their offsets outlive `restart`. */
export async function startConnect(kafka: { brokers: string }, options: ConnectOptions = {}) {
  const { connectors = [], plugins = [], properties, env, jvm = LIGHT_JVM } = options;
  const { classpath, folders } = await installConnect(connectors);
  const [port, scratch] = await Promise.all([freePort(), scratchFolder('connect')]);
  const url = `http://${HOST}:${port}`;
  const config = join(scratch.path, 'worker.properties');
  const pluginPath = join(scratch.path, 'plugins');
  await mkdir(pluginPath);
  for (const [at, folder] of [...folders, ...plugins].entries()) await symlink(folder, join(pluginPath, `${at}`));
  await writeProperties(config, { ...workerProperties(kafka.brokers, url, pluginPath), ...properties });
  const args = [...jvm, '-cp', classpath, 'org.apache.kafka.connect.cli.ConnectDistributed', config];
  const server = await supervise(scratch, () => startProcess('java', args, { env, ready: answers(`${url}/health`) }));
  return { ...server, port, url };
}
