import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { SourceRecord } from '../../shared/record.js';
import {
  eventHubsMessage,
  type HostMessage,
  type HttpOptions,
  httpMessage,
  kafkaMessage,
  TIMER_MESSAGE,
} from './functions-messages.js';

export const ENTRY_POINT = fileURLToPath(new URL('../../dist/functions/index.js', import.meta.url));

interface Metadata {
  name: string;
  bindings: Record<string, { type: string; route?: string; methods?: string[]; [property: string]: unknown }>;
  retryOptions?: Record<string, unknown>;
}

interface Outcome<Result> {
  result: Result;
  error?: Error;
  ms: number;
  cpuMs: number;
}

interface HttpReply {
  returnValue: { http: { statusCode: string; headers: Record<string, string>; body?: { bytes: Buffer } } };
}

export interface HostLog {
  level: string;
  category: string;
  message: string;
  invocationId?: string;
}

export interface AppOptions {
  /** The app's folder, which holds fanout.yaml. */
  cwd: string;
  /** The app settings. The app inherits nothing from this process. */
  env?: Record<string, string>;
  entry?: string;
}

function startWorker({ cwd, env = {} }: AppOptions) {
  const script = fileURLToPath(new URL('functions-process.mjs', import.meta.url));
  const child = fork(script, { cwd, env, execArgv: [], serialization: 'advanced', silent: true });
  const logs: HostLog[] = [];
  const printed: string[] = [];
  const waiting = new Map<number, (outcome: Outcome<never>) => void>();
  for (const stream of [child.stdout!, child.stderr!])
    stream.setEncoding('utf8').on('data', (text) => printed.push(text));
  child.on('message', (reply: Outcome<never> & { id: number; log?: HostLog }) =>
    reply.log ? logs.push(reply.log) : waiting.get(reply.id)!(reply),
  );
  const ended = once(child, 'close');

  async function call<Result>(request: object): Promise<Outcome<Result>> {
    const id = waiting.size;
    const replied = new Promise<Outcome<Result>>((resolve) => waiting.set(id, resolve));
    child.send({ id, ...request }, () => {});
    const outcome = await Promise.race([replied, ended.then(() => undefined)]);
    if (!outcome) throw new Error(`The worker ended:\n${printed.join('')}`);
    if (outcome.error) throw outcome.error;
    return outcome;
  }

  async function stop() {
    child.kill();
    await ended;
  }

  return { call, stop, logs, printed: () => printed.join('') };
}

/** The parameters of a path under a route such as `sites/{site}`, or undefined when it is another route's. */
function matchRoute(route: string, path: string) {
  const pattern = route.replaceAll('.', '\\.').replace(/\{(\w+)\}/g, '(?<$1>[^/]+)');
  const match = new RegExp(`^/api/${pattern}/?$`, 'i').exec(path);
  return (
    match && Object.fromEntries(Object.entries(match.groups ?? {}).map(([name, it]) => [name, decodeURIComponent(it)]))
  );
}

/**
 * Loads the built app in a process of its own, and stands in for the Functions host. Retries, commits and schedules
 * are the real host's, and are not played. An invocation that fails rejects with the error that the host would get.
 */
export async function startFunctionApp(options: AppOptions) {
  const { call, stop, logs, printed } = startWorker(options);
  const { result, ...load } = await call<Metadata[]>({ entry: options.entry ?? ENTRY_POINT }).catch(async (error) => {
    await stop();
    throw error;
  });
  const functions = result.map(({ name, bindings, retryOptions }) => ({
    name,
    trigger: Object.values(bindings)[0]!,
    retryOptions,
  }));
  const ofType = (type: string) => functions.filter(({ trigger }) => trigger.type === type);
  const invoke = <Result>(name: string, message: HostMessage) => call<Result>({ name, message });

  /** One batch on Kafka. On Event Hubs, one for each partition. */
  async function send(name: string, records: readonly SourceRecord[]) {
    if (ofType('kafkaTrigger').some((it) => it.name === name)) return void (await invoke(name, kafkaMessage(records)));
    for (const partition of new Set(records.map((record) => record.partition))) {
      await invoke(name, eventHubsMessage(records.filter((record) => record.partition === partition)));
    }
  }

  async function fireTimers() {
    for (const { name } of ofType('timerTrigger')) await invoke(name, TIMER_MESSAGE);
  }

  /** `path` starts with `/api/`. */
  async function request(path: string, { method = 'GET', ...rest }: HttpOptions = {}) {
    const url = new URL(path, 'http://localhost:7071');
    for (const { name, trigger } of ofType('httpTrigger')) {
      const params = trigger.methods!.includes(method) && matchRoute(trigger.route!, url.pathname);
      if (!params) continue;
      const { http } = (await invoke<HttpReply>(name, httpMessage(url, params, { method, ...rest }))).result
        .returnValue;
      const body = http.body?.bytes.length ? new Uint8Array(http.body.bytes) : null;
      return new Response(body, { status: Number(http.statusCode), headers: http.headers });
    }
    return new Response(null, { status: 404 });
  }

  return { functions, ofType, load, logs, printed, invoke, send, fireTimers, request, stop };
}

export type FunctionApp = Awaited<ReturnType<typeof startFunctionApp>>;
