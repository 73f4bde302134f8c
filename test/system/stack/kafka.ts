import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cache.js';
import { LIGHT_JVM, mavenClasspath, SIMPLE_LOGGER, writeProperties } from './java.js';
import { freePort, HOST, run, scratchFolder, startProcess, supervise } from './process.js';

export const KAFKA_VERSION = '4.3.1';

const USER = { username: 'fanout', password: 'fanout-test-password' };
const SCRAM = ['SCRAM-SHA-256', 'SCRAM-SHA-512'];
const PROTOCOLS = { CONTROLLER: 'PLAINTEXT', PLAIN: 'PLAINTEXT', TLS: 'SSL', MUTUAL: 'SSL', SASL: 'SASL_SSL' };

type Listener = keyof typeof PROTOCOLS;

interface KafkaOptions {
  /** Adds the listeners `tls`, `mutualTls` and `sasl`. */
  secure?: boolean;
  properties?: Record<string, string | number | boolean>;
  jvm?: string[];
}

function brokerProperties(logs: string, ports: Partial<Record<Listener, number>>) {
  const listeners = Object.entries(ports).map(([name, port]) => `${name}://${HOST}:${port}`);
  const protocols = Object.entries(PROTOCOLS).map((pair) => pair.join(':'));
  return {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'log.dirs': logs,
    listeners: listeners.join(','),
    'listener.security.protocol.map': protocols.join(','),
    'inter.broker.listener.name': 'PLAIN',
    'controller.listener.names': 'CONTROLLER',
    'controller.quorum.voters': `1@${HOST}:${ports.CONTROLLER}`,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.num.partitions': 1,
    'transaction.state.log.min.isr': 1,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'log.cleaner.dedupe.buffer.size': 8 << 20,
    // Captured records keep their time stamps, which may be older than the default week.
    'log.retention.ms': -1,
  };
}

/** One self-signed certificate for 127.0.0.1 serves as the broker's, the client's and the authority. */
async function securityProperties(folder: string, { certFile, keyFile }: { certFile: string; keyFile: string }) {
  const subject = ['-subj', '/CN=localhost', '-addext', `subjectAltName=IP:${HOST},DNS:localhost`];
  const files = ['-keyout', keyFile, '-out', certFile];
  await run('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', ...subject, ...files]);
  const keystore = join(folder, 'keystore.pem');
  await writeFile(keystore, [await readFile(keyFile), await readFile(certFile)]);
  const login = (mechanism: string, module: string) => [
    `listener.name.sasl.${mechanism.toLowerCase()}.sasl.jaas.config`,
    `org.apache.kafka.common.security.${module};`,
  ];
  return {
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': keystore,
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': certFile,
    'listener.name.mutual.ssl.client.auth': 'required',
    'sasl.enabled.mechanisms': ['PLAIN', ...SCRAM].join(','),
    ...Object.fromEntries([
      login('PLAIN', `plain.PlainLoginModule required user_${USER.username}="${USER.password}"`),
      ...SCRAM.map((mechanism) => login(mechanism, 'scram.ScramLoginModule required')),
    ]),
  };
}

/** The jars, and a formatted log folder for each broker to copy, which saves it a JVM start. */
export async function installKafka() {
  const classpath = await mavenClasspath('kafka', [`org.apache.kafka:kafka_2.13:${KAFKA_VERSION}`, SIMPLE_LOGGER]);
  const formatted = await cached('kafka-logs', [KAFKA_VERSION, USER], async (folder) => {
    const config = join(folder, 'server.properties');
    await writeProperties(config, brokerProperties(join(folder, 'logs'), { CONTROLLER: 9093, PLAIN: 9092 }));
    const users = SCRAM.flatMap((name) => ['--add-scram', `${name}=[name=${USER.username},password=${USER.password}]`]);
    const format = ['format', '--cluster-id', 'ZmFub3V0LXRlc3Qta2Fma2', '--config', config, ...users];
    await run('java', [...LIGHT_JVM, '-cp', classpath, 'kafka.tools.StorageTool', ...format]);
  });
  return { classpath, emptyLogs: join(formatted, 'logs') };
}

export async function startKafka({ secure = false, properties, jvm = LIGHT_JVM }: KafkaOptions = {}) {
  const [{ classpath, emptyLogs }, scratch] = await Promise.all([installKafka(), scratchFolder('kafka')]);
  const ports: Partial<Record<Listener, number>> = {};
  const listeners = secure ? (Object.keys(PROTOCOLS) as Listener[]) : (['CONTROLLER', 'PLAIN'] as const);
  for (const name of listeners) ports[name] = await freePort();
  const logs = join(scratch.path, 'logs');
  const config = join(scratch.path, 'server.properties');
  const identity = { certFile: join(scratch.path, 'cert.pem'), keyFile: join(scratch.path, 'key.pem') };
  await cp(emptyLogs, logs, { recursive: true });
  await writeProperties(config, {
    ...brokerProperties(logs, ports),
    ...(secure && (await securityProperties(scratch.path, identity))),
    ...properties,
  });
  const server = await supervise(scratch, () =>
    startProcess('java', [...jvm, '-cp', classpath, 'kafka.Kafka', config], { ready: /Kafka Server started/ }),
  );
  const at = (name: Listener) => ({ brokers: `${HOST}:${ports[name]}`, caFile: identity.certFile });
  return {
    ...server,
    port: ports.PLAIN!,
    brokers: at('PLAIN').brokers,
    ...(secure && { tls: at('TLS'), mutualTls: { ...at('MUTUAL'), ...identity }, sasl: { ...at('SASL'), ...USER } }),
  };
}
