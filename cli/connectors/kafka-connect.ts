import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Config } from '../../shared/config/config.js';
import { FanoutError, kindOfStatus } from '../../shared/errors.js';
import { type HttpReply, send } from '../../shared/http.js';
import { withRetry } from '../../shared/retry.js';
import { printable } from '../print.js';
import { withoutSecrets } from './conceal.js';
import type { Connector } from './derive.js';
import type { Deployed, Host } from './host.js';

const SUBJECT = 'Kafka Connect';
// Connect tries the database before it answers, and gives that a minute and a half.
const REQUEST_MS = 100_000;
const START_MS = 120_000;
const POLL_MS = 500;
// A status is written some time after the request that changes it, so the first ones read may be stale.
const STEADY_POLLS = 6;

const stateSchema = z.object({ state: z.string(), trace: z.string().nullish() });
const statusSchema = z.object({ connector: stateSchema, tasks: z.array(stateSchema) });
const listSchema = z.record(
  z.string(),
  z.object({
    info: z.object({ config: z.record(z.string(), z.coerce.string()) }),
    status: statusSchema.optional(),
  }),
);

type Status = z.output<typeof statusSchema>;

/** The first line of a Java stack trace, and its root cause. */
function failureOf({ connector, tasks }: Status): string | undefined {
  const failed = [connector, ...tasks].find(({ state }) => state === 'FAILED');
  if (!failed) return undefined;
  const [first = '', ...rest] = (failed.trace ?? 'no reason given').split('\n');
  return `${first} ${rest.findLast((line) => line.startsWith('Caused by:')) ?? ''}`.trim();
}

/** Undefined while it is on its way from one state to another. */
function stateOf({ connector, tasks }: Status): string | undefined {
  const states = [connector, ...tasks].map(({ state }) => state);
  if (states.includes('FAILED')) return 'failed';
  if (connector.state === 'PAUSED' || connector.state === 'STOPPED') return connector.state.toLowerCase();
  return tasks.length > 0 && states.every((state) => state === 'RUNNING') ? 'running' : undefined;
}

function jsonOf<T>(schema: z.ZodType<T>, { text }: HttpReply): T | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function refusalOf(reply: HttpReply, connector: Connector | undefined): FanoutError {
  const said = connector && jsonOf(z.object({ message: z.string() }), reply)?.message;
  const reason = said && withoutSecrets(said, connector.properties, connector.fromEnvironment).replaceAll('\n', ' ');
  const message = `${SUBJECT} answered HTTP ${reply.status}${reason ? `: ${printable(reason).slice(0, 1000)}` : '.'}`;
  if (reason?.includes('Failed to find any class')) {
    const remedy = `Install Debezium's ${connector?.settings.type} connector in the plugin.path of every worker.`;
    return new FanoutError('misconfigured', message.split(', available connectors')[0] ?? message, { remedy });
  }
  const remedy = reason
    ? 'Check the settings of the connector, and that the database was prepared (`fanout connectors sql`).'
    : 'Check url, username and password under connect in the config.';
  return new FanoutError(kindOfStatus(reply.status), message, { remedy });
}

/** A Kafka Connect cluster, through its REST API. */
export class KafkaConnect implements Host {
  constructor(
    private readonly url: string,
    private readonly account: Pick<Config['connect'], 'username' | 'password'>,
  ) {}

  async list(): Promise<Deployed[]> {
    const connectors = jsonOf(listSchema, await this.call('GET', '?expand=info&expand=status'));
    if (!connectors) {
      const remedy = 'Set connect.url to the REST address of a worker, such as http://localhost:8083.';
      throw new FanoutError('misconfigured', `What answers at connect.url is not ${SUBJECT}.`, { remedy });
    }
    return Object.entries(connectors).map(([name, { info, status }]) => ({
      name,
      properties: info.config,
      failure: status && failureOf(status),
    }));
  }

  async deploy(connector: Connector, action: 'create' | 'update' | 'restart'): Promise<string> {
    const { name, properties } = connector;
    const path = `/${encodeURIComponent(name)}`;
    // Unlike PUT, POST refuses to replace a connector that someone made since the plan.
    if (action === 'create') await this.call('POST', '', { connector, body: { name, config: properties } });
    else if (action === 'update') await this.call('PUT', `${path}/config`, { connector, body: properties });
    else await this.call('POST', `${path}/restart?includeTasks=true&onlyFailed=true`, { connector });
    return this.steadyState(connector, `${path}/status`);
  }

  async remove(name: string): Promise<void> {
    await this.call('DELETE', `/${encodeURIComponent(name)}`, { mayBeMissing: true });
  }

  private async steadyState({ name, properties, fromEnvironment }: Connector, path: string): Promise<string> {
    const states: (string | undefined)[] = [];
    for (const deadline = Date.now() + START_MS; Date.now() < deadline; await sleep(POLL_MS)) {
      const status = jsonOf(statusSchema, await this.call('GET', path, { mayBeMissing: true }));
      const state = status && stateOf(status);
      states.push(state);
      if (!status || !state || states.slice(-STEADY_POLLS).filter((seen) => seen === state).length < STEADY_POLLS)
        continue;
      const failure = failureOf(status);
      if (failure === undefined) return state;
      const reason = printable(withoutSecrets(failure, properties, fromEnvironment));
      const remedy = 'Remove the cause (`fanout connectors sql` prepares the database) and apply again.';
      throw new FanoutError('misconfigured', `It has failed: ${reason}`, { remedy });
    }
    const remedy = "See the workers' logs, then run `fanout connectors plan`.";
    throw new FanoutError('timeout', `${name} is not running after ${START_MS / 1000} s.`, { remedy });
  }

  private call(
    method: string,
    path: string,
    { body, connector, mayBeMissing }: { body?: object; connector?: Connector; mayBeMissing?: boolean } = {},
  ): Promise<HttpReply> {
    const { username, password } = this.account;
    const headers = {
      'content-type': 'application/json',
      ...(username && { authorization: `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}` }),
    };
    const request = { subject: SUBJECT, timeoutMs: REQUEST_MS, method, headers, body: body && JSON.stringify(body) };
    // Connect answers 409 while its workers rebalance, as they do after every change.
    return withRetry({ attempts: 7, retries: ({ kind }) => kind === 'conflict' }, async () => {
      const reply = await send(`${this.url.replace(/\/+$/, '')}/connectors${path}`, request).catch(unreachable);
      if (reply.ok || (mayBeMissing && reply.status === 404)) return reply;
      throw refusalOf(reply, connector);
    });
  }
}

function unreachable(cause: FanoutError): never {
  if (cause.fault !== 'transient') throw cause;
  throw new FanoutError(cause.kind, cause.message, { remedy: 'Check connect.url, and that a worker is up.', cause });
}
