import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { HookSettings } from '../../shared/config/sections/builds.js';
import type { Context } from '../../shared/context.js';
import { classify, FanoutError } from '../../shared/errors.js';
import { errorOfReply, type HttpReply, send } from '../../shared/http.js';
import { backoffMs } from '../../shared/retry.js';
import { StateDocuments } from '../../shared/stores/state-document.js';
import type { ChangedRows } from './changed-rows.js';
import {
  afterFailure,
  afterSuccess,
  capLiftsAt,
  type Debounce,
  dueAt,
  IDLE,
  type Lease,
  owedOf,
  withChanges,
  withLease,
} from './debounce.js';
import { requestOf } from './request.js';

const FORMAT = 1;
const REQUEST_MS = 20_000;
const LEASE_MS = 2 * REQUEST_MS;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 300_000;
const LOOK_AGAIN_MS = 250;

export interface Clock {
  now(): number;
  sleep(ms: number): Promise<void>;
}

const SYSTEM_CLOCK: Clock = { now: () => Date.now(), sleep: (ms) => sleep(ms) };

/** No provider has idempotency keys, so a request that ended in doubt counts towards the hourly cap. */
function mayHaveBuilt(error: FanoutError): boolean {
  for (let cause: unknown = error; cause instanceof Error; cause = cause.cause) {
    if ('code' in cause && /^(ECONNRESET|UND_ERR_SOCKET)$/.test(String(cause.code))) return true;
  }
  return error.kind === 'timeout';
}

/** One hook's durable debounce. Any number of instances may use it at once; one of them makes each request. */
export class BuildHook {
  private hasNoted = false;

  private constructor(
    private readonly context: Context,
    private readonly name: string,
    private readonly settings: HookSettings,
    private readonly states: StateDocuments<Debounce>,
    private readonly clock: Clock,
  ) {}

  static async open(context: Context, name: string, clock = SYSTEM_CLOCK): Promise<BuildHook> {
    const settings = context.config.builds.get(name);
    if (!settings) throw new FanoutError('config', `There is no build hook ${name}.`);
    return context.resource(`builds/${name}`, async () => {
      const states = new StateDocuments<Debounce>(await context.state(), 'builds', FORMAT);
      return new BuildHook(context, name, settings, states, clock);
    });
  }

  /** When this returns, a build that starts later is owed for these rows. */
  async note(rows: ChangedRows): Promise<void> {
    await this.update((state) => withChanges(state, rows, this.clock.now()));
    this.hasNoted = true;
  }

  /** Whether a build is owed for changes to the table. */
  async awaits(table: string): Promise<boolean> {
    const owed = owedOf((await this.states.read(this.name)) ?? IDLE);
    return owed?.rows.tables.some((changed) => changed.table === table) ?? false;
  }

  async triggerIfDue(): Promise<void> {
    await this.trigger((state, now) => dueAt(state, this.settings) <= now);
  }

  /** A run answers for every hook. Another command, such as a replay, answers only for those that it gave changes. */
  async drainOwn(): Promise<void> {
    if (this.context.resident || this.hasNoted) await this.drain();
  }

  /** Starts what is owed without waiting for quiet. Throws when the hook fails or may not be called soon. */
  async drain(): Promise<void> {
    const hurried = { ...this.settings, quiet: 0, maxWait: 0 };
    for (;;) {
      const state = await this.trigger((current, now) => dueAt(current, hurried) <= now);
      if (!owedOf(state)) return;
      const now = this.clock.now();
      // The request under way is among those counted, and may be the only one needed.
      if (!state.sending || state.sending.lease.until <= now) {
        this.refuseLongWait(capLiftsAt(state, hurried), `has reached its maxPerHour of ${hurried.maxPerHour}`);
        this.refuseLongWait(state.retryAt, 'failed and must not be called again yet');
      }
      await this.clock.sleep(LOOK_AGAIN_MS);
    }
  }

  private refuseLongWait(until: number, reason: string): void {
    const retryAfterMs = until - this.clock.now();
    if (retryAfterMs <= LEASE_MS) return;
    throw new FanoutError('throttled', `Build hook ${this.name} ${reason}.`, {
      remedy: `The build stays queued. Any run after ${new Date(until).toISOString()} starts it.`,
      retryAfterMs,
    });
  }

  /** Makes the request if it is due and this instance gets the lease. Gives the state that then stands. */
  private async trigger(isDue: (state: Debounce, now: number) => boolean): Promise<Debounce> {
    const id = randomUUID();
    const state = await this.update((current) => {
      const from = this.clock.now();
      return isDue(current, from) ? withLease(current, { id, from, until: from + LEASE_MS }) : current;
    });
    if (state.sending?.lease.id !== id) return state;
    const { owed, lease } = state.sending;
    await this.request(owed.rows).catch((cause: unknown) => this.fail(lease, classify(cause)));
    this.context.metrics.add('builds.triggered', 1, { hook: this.name });
    const rows = owed.rows.tables.reduce((sum, { ids }) => sum + ids.length, 0);
    this.context.log.info('Build triggered.', { hook: this.name, rows, complete: owed.rows.complete });
    return this.update((current) => afterSuccess(current, lease));
  }

  private async request(rows: ChangedRows): Promise<void> {
    const { url, ...request } = requestOf(this.name, this.settings, rows);
    const reply = await send(url, { ...request, method: 'POST', subject: this.subject, timeoutMs: REQUEST_MS });
    if (!reply.ok) throw this.errorOf(reply);
  }

  private get subject(): string {
    return `Build hook ${this.name}`;
  }

  private errorOf(reply: HttpReply): FanoutError {
    // GitHub reports a spent quota as 403 too, with the time at which it is renewed.
    const renewedAt = Number(reply.headers.get('x-ratelimit-reset')) * 1000;
    if (reply.headers.get('x-ratelimit-remaining') === '0' && renewedAt > 0 && !reply.headers.has('retry-after')) {
      const retryAfterMs = renewedAt - this.clock.now();
      return new FanoutError('throttled', `${this.subject} has spent its quota.`, { retryAfterMs });
    }
    const isOurFault = reply.status < 500 && reply.status !== 429;
    const remedy = `Check builds.${this.name} in the config. The build stays queued.`;
    return errorOfReply(this.subject, reply, isOurFault ? remedy : undefined);
  }

  private async fail(lease: Lease, error: FanoutError): Promise<never> {
    await this.update((state) => {
      const backoff = backoffMs(state.failures + 1, FIRST_RETRY_MS, LONGEST_RETRY_MS);
      const retryAt = this.clock.now() + Math.max(backoff, error.retryAfterMs ?? 0);
      return afterFailure(state, lease, retryAt, mayHaveBuilt(error));
    });
    throw error;
  }

  private async update(change: (state: Debounce) => Debounce): Promise<Debounce> {
    const stored = await this.states.update(this.name, (current) => {
      const next = change(current ?? IDLE);
      return next === IDLE ? current : next;
    });
    return stored ?? IDLE;
  }
}
