import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { ConnectionOptions } from 'node:tls';
import kafkajs, { type Kafka, type SASLOptions } from 'kafkajs';
import { type Config, resolvePath, type Source } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { classify, type ErrorKind, FanoutError } from '../../shared/errors.js';
import { keepRecordBatchesWhole } from './kafka-batches.js';
import { registerCodecs } from './kafka-codecs.js';
import { openSocket } from './kafka-socket.js';

export type KafkaSettings = NonNullable<Source['kafka']>;

/** A few quick tries ride out a change of leader. Longer faults are retried above, where they are logged. */
export const QUICK_RETRIES = { retries: 4, initialRetryTime: 100, maxRetryTime: 1000 } as const;

const FAULTS: readonly (readonly [pattern: RegExp, kind: ErrorKind, remedy?: string])[] = [
  [/SASL/i, 'unauthorized', 'Check kafka.sasl: the mechanism, the username and the password.'],
  [/AUTHORIZATION_FAILED/, 'unauthorized', 'Allow this user to read the topic and the consumer groups.'],
  [
    /UNKNOWN_TOPIC_OR_PARTITION|INVALID_TOPIC/,
    'not-found',
    "Check the table's topic. Debezium makes it with the first change.",
  ],
  [/certificate|CERT_/i, 'misconfigured', "Set kafka.tls.ca to the broker's authority, and check cert and key."],
  [/MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE/, 'misconfigured', "Raise the topic's max.message.bytes."],
  [
    /Closed connection|before secure TLS|wrong version number/,
    'unavailable',
    'If it lasts, check that kafka.tls and kafka.sasl match the listener.',
  ],
];

interface KafkaError extends Error {
  readonly type?: string;
  readonly code?: unknown;
}

/** kafkajs wraps the error that tells, often several times. */
export function kafkaError(error: unknown, subject: string): FanoutError {
  if (error instanceof FanoutError) return error;
  const chain: KafkaError[] = [];
  for (let cause = error; cause instanceof Error && !chain.includes(cause); cause = cause.cause) chain.push(cause);
  const clues = chain.map(({ name, type, code, message }) => `${name} ${type} ${code} ${message}`).join('\n');
  const [, kind = 'unavailable', remedy] = FAULTS.find(([pattern]) => pattern.test(clues)) ?? [];
  if (!remedy && !clues.includes('KafkaJS')) return classify(error, subject);
  const root = chain.at(-1);
  // A refusal on both IPv4 and IPv6 has a code and no text.
  const message = kind === 'not-found' ? 'There is no such topic.' : root?.message.replace(/: $/, `: ${root.code}`);
  return new FanoutError(kind, `${subject}: ${message}`, { remedy, cause: error });
}

export async function pemOf(config: Config, setting: string | undefined, key: string): Promise<string | undefined> {
  if (setting === undefined || setting.includes('-----BEGIN')) return setting;
  return readFile(resolvePath(config, setting), 'utf8').catch((cause: NodeJS.ErrnoException) => {
    const remedy = 'Give PEM text, or the path of a PEM file relative to the config.';
    throw new FanoutError('config', `Cannot read the file in kafka.tls.${key} (${cause.code}).`, { remedy });
  });
}

async function tlsOf(config: Config, tls: KafkaSettings['tls']): Promise<ConnectionOptions | boolean> {
  if (typeof tls === 'boolean') return tls;
  return {
    ca: await pemOf(config, tls.ca, 'ca'),
    cert: await pemOf(config, tls.cert, 'cert'),
    key: await pemOf(config, tls.key, 'key'),
  };
}

interface RequestQueue {
  readonly pending: readonly unknown[];
  scheduleCheckPendingRequests(): void;
}

/** kafkajs 2.2.4 checks each connection's queue every millisecond for ever, even when it is empty. */
function stopIdlePolling(): void {
  const queue: RequestQueue = createRequire(import.meta.url)('kafkajs/src/network/requestQueue').prototype;
  const schedule = queue.scheduleCheckPendingRequests;
  queue.scheduleCheckPendingRequests = function (this: RequestQueue): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}

stopIdlePolling();
registerCodecs();
keepRecordBatchesWhole();

export async function createKafkaClient({ config, log }: Context, settings: KafkaSettings): Promise<Kafka> {
  return new kafkajs.Kafka({
    clientId: 'cdc-fanout',
    brokers: settings.brokers,
    ssl: await tlsOf(config, settings.tls),
    sasl: settings.sasl as SASLOptions | undefined,
    socketFactory: openSocket,
    connectionTimeout: 5000,
    retry: QUICK_RETRIES,
    logLevel: kafkajs.logLevel.INFO,
    logCreator: () => (entry) => log.debug(`kafkajs: ${entry.log.message}`, { error: entry.log.error?.toString() }),
  });
}
