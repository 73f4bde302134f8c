import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const FANOUT = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

interface Options {
  cwd: string;
  env?: Record<string, string>;
  input?: string | Buffer;
}

/** Starts the built command. `output` grows as it runs, and `finished` gives it whole with the exit status. */
export function startFanout(args: string[], { cwd, env, input }: Options) {
  const child = spawn(process.execPath, [FANOUT, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  // A command that fails early closes its input unread.
  child.stdin.on('error', () => {}).end(input);
  const finished = new Promise<typeof output & { status: number | null }>((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ ...output, status }));
  });
  return { child, output, finished };
}

export function fanout(args: string[], options: Options) {
  return startFanout(args, options).finished;
}
