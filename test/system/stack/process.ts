import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const HOST = '127.0.0.1';

const KEPT_OUTPUT = 1_000_000;
const SHOWN_OUTPUT = 6000;
const INSTALL_MS = 900_000;
const START_MS = 300_000;

export interface ProcessOptions {
  cwd?: string;
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
  uid?: number;
  gid?: number;
  timeoutMs?: number;
}

export interface ServerOptions extends ProcessOptions {
  /** A port that accepts connections, a pattern in the output, or a probe. A probe that throws is tried again. */
  ready?: number | RegExp | (() => Promise<unknown>);
  stopSignal?: NodeJS.Signals;
}

/** Runs a shell script when this process ends, however it ends: the script waits for its input to close. */
function atExit(script: string, argument: string) {
  const guard = spawn('sh', ['-c', `read -r _; ${script}`, 'guard', argument], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  guard.unref();
  (guard.stdin as Socket).unref();
  return { cancel: () => guard.kill('SIGKILL') };
}

/** A child in a process group of its own, which cannot outlive this process. */
function launch(command: string, args: string[], { cwd, env, uid, gid }: ProcessOptions) {
  const child = spawn(command, args, { cwd, uid, gid, env: { ...process.env, ...env }, detached: true });
  const guard = child.pid === undefined ? undefined : atExit('kill -s KILL -- "-$1"', String(child.pid));
  let output = '';
  let running = true;
  const keep = (text: string) => {
    output += text;
    if (output.length > 2 * KEPT_OUTPUT) output = output.slice(-KEPT_OUTPUT);
  };
  child.stdout.setEncoding('utf8').on('data', keep);
  child.stderr.setEncoding('utf8').on('data', keep);
  child.stdin.on('error', () => {});
  child.on('error', (error) => keep(error.message));
  const exited = new Promise<number | null>((resolve) => {
    child.on('close', (status) => {
      running = false;
      guard?.cancel();
      resolve(status);
    });
  });
  const signal = (name: NodeJS.Signals) => {
    try {
      if (running && child.pid) process.kill(-child.pid, name);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
  };
  const failure = (what: string) => new Error(`${basename(command)} ${what}:\n${output.slice(-SHOWN_OUTPUT)}`);
  return { child, exited, signal, failure, output: () => output, running: () => running };
}

/** Runs a program to its end and gives its standard output. Any status but 0 throws, with the end of its output. */
export async function run(command: string, args: string[], options: ProcessOptions & { input?: string } = {}) {
  const { child, exited, signal, failure } = launch(command, args, options);
  let stdout = '';
  child.stdout.on('data', (text) => {
    stdout += text;
  });
  child.stdin.end(options.input);
  const deadline = setTimeout(() => signal('SIGKILL'), options.timeoutMs ?? INSTALL_MS);
  const status = await exited;
  clearTimeout(deadline);
  if (status !== 0) throw failure(status === null ? 'was killed or ran out of time' : `ended with status ${status}`);
  return stdout;
}

/** Starts a server and waits until it is ready. */
export async function startProcess(command: string, args: string[], options: ServerOptions = {}) {
  const { ready, stopSignal = 'SIGKILL', timeoutMs = START_MS } = options;
  const { child, exited, signal, failure, output, running } = launch(command, args, options);
  const stop = async () => {
    signal(stopSignal);
    const impatience = setTimeout(() => signal('SIGKILL'), 20_000);
    await exited;
    clearTimeout(impatience);
  };
  const isReady = async () => {
    if (typeof ready === 'number') return accepts(ready);
    if (ready instanceof RegExp) return ready.test(output());
    return ready === undefined || (await ready().catch(() => false)) !== false;
  };
  const deadline = Date.now() + timeoutMs;
  while (!(await isReady())) {
    if (!running()) throw failure('ended before it was ready');
    if (Date.now() > deadline) {
      await stop();
      throw failure(`was not ready after ${timeoutMs} ms`);
    }
    await sleep(100);
  }
  return { pid: child.pid!, exited, output, running, signal, stop };
}

export type Process = Awaited<ReturnType<typeof startProcess>>;

/** A temporary folder that goes at `remove`, or else when this process ends. */
export async function scratchFolder(name: string) {
  const path = await mkdtemp(join(tmpdir(), `fanout-${name}-`));
  // The pause lets the guards of the servers that write here go first.
  const guard = atExit('sleep 1; rm -rf -- "$1"', path);
  const remove = async () => {
    await rm(path, { recursive: true, force: true, maxRetries: 5 });
    guard.cancel();
  };
  return { path, remove };
}

export type Scratch = Awaited<ReturnType<typeof scratchFolder>>;

/** Starts a server that `halt` kills and `restart` brings back with its ports and data. `stop` removes the data too. */
export async function supervise(scratch: Scratch, start: () => Promise<Process>) {
  let current = await start();
  const halt = () => current.stop();
  return {
    pid: () => current.pid,
    output: () => current.output(),
    halt,
    async restart() {
      await halt();
      current = await start();
    },
    async stop() {
      await halt();
      await scratch.remove();
    },
  };
}

const handedOut = new Set<number>();

/** From below the kernel's ephemeral range, so that no outgoing connection takes the port while its server restarts. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < 1000; tries++) {
    const port = randomInt(12_000, 32_000);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    const probe = createServer().listen(port, HOST);
    if (await succeeds(once(probe, 'listening'))) {
      await once(probe.close(), 'close');
      return port;
    }
  }
  throw new Error('Found no free port.');
}

async function accepts(port: number) {
  const socket = connect(port, HOST);
  const accepted = await succeeds(once(socket, 'connect'));
  socket.destroy();
  return accepted;
}

function succeeds(attempt: Promise<unknown>) {
  return attempt.then(
    () => true,
    () => false,
  );
}

/** A `ready` probe: the URL answers with a 2xx status. */
export function answers(url: string) {
  return async () => {
    const response = await fetch(url, { signal: AbortSignal.timeout(10_000) });
    await response.arrayBuffer();
    return response.ok;
  };
}

/** Polls until `probe` gives something truthy, and gives that. */
export async function waitFor<T>(what: string, probe: () => T | Promise<T>, timeoutMs = 120_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const result = await probe();
    if (result) return result;
    if (Date.now() > deadline) throw new Error(`Waited ${timeoutMs} ms in vain for ${what}.`);
    await sleep(200);
  }
}
