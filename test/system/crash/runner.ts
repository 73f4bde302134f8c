import { type Process, startProcess } from '../stack/process.js';

/** One `fanout run`, through all its lives. */
export class Runner {
  /** The output of earlier lives. */
  private past = '';
  private process: Process | undefined;

  constructor(
    private readonly command: string,
    private readonly cwd: string,
  ) {}

  get log() {
    return this.past + (this.process?.output() ?? '');
  }

  async start() {
    this.past = this.log;
    this.process = await startProcess(process.execPath, [this.command, 'run'], { cwd: this.cwd });
  }

  /** A runner has to outlast every fault but its own killing. */
  assertAlive() {
    if (!this.process?.running()) throw new Error('A runner ended by itself.');
  }

  signal(name: NodeJS.Signals) {
    this.assertAlive();
    this.process?.signal(name);
  }

  async end(signal: NodeJS.Signals) {
    this.signal(signal);
    return this.process?.exited;
  }

  async stop() {
    await this.process?.stop();
  }
}
