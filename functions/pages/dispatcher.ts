import { addAbortListener, setMaxListeners } from 'node:events';
import type { Context } from '../../shared/context.js';
import { classify, FanoutError } from '../../shared/errors.js';
import type { DrainLimits } from '../../shared/sink.js';
import type { StateStore } from '../../shared/stores/state-store.js';
import { purge } from './cdn/purge.js';
import { Courier } from './outbox/courier.js';
import { summarize } from './outbox/summary.js';
import { revalidation } from './site/revalidation.js';
import { type Site, Sites } from './sites.js';

interface Wait {
  /** Work that is due later than this is not waited for. */
  readonly horizonMs: number;
  readonly longestMs: number;
}

const PATIENCE_MS = 30_000;
const AFTER_BATCH: Wait = { horizonMs: 400, longestMs: 3000 };
const IN_JOB: Wait = { horizonMs: 3000, longestMs: 25_000 };

async function within(milliseconds: number, work: Promise<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const expired = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, milliseconds, false);
  });
  return Promise.race([work.then(() => true), expired]).finally(() => clearTimeout(timer));
}

function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const listener = addAbortListener(signal, () => reject(signal.reason));
    work.then(resolve, reject).finally(() => listener[Symbol.dispose]());
  });
}

/** This process's couriers, two for each site. */
export class Dispatcher {
  private readonly couriers = new Map<string, { revalidating: Courier; purging: Courier }>();
  /** Sites that kept a batch waiting. No batch waits for them until they are quick again. */
  private readonly slow = new Set<string>();
  private readonly queuedFor = new Set<string>();
  private readonly closing = new AbortController();

  private constructor(
    private readonly context: Context,
    private readonly store: StateStore,
    private readonly sites: Sites,
  ) {
    setMaxListeners(0, this.closing.signal);
    context.onClose(() => this.close());
  }

  static of(context: Context): Promise<Dispatcher> {
    const open = async (): Promise<Dispatcher> =>
      new Dispatcher(context, await context.state(), await Sites.open(context));
    return context.resource('pages/dispatcher', open);
  }

  /** Starts sending. A function may be frozen once it returns, so there it also waits briefly for the requests. */
  async sendSoon(sites: Iterable<string>): Promise<void> {
    const sends = [...sites].map(async (site) => {
      this.queuedFor.add(site);
      if (this.context.resident) return this.couriersOf(site).revalidating.wake();
      const noted = this.flush(site, AFTER_BATCH).then((wasQuick) => this.slow[wasQuick ? 'delete' : 'add'](site));
      if (!this.slow.has(site)) await noted;
    });
    await Promise.all(sends);
  }

  /** Takes up whatever waits, whichever instance queued it. */
  async sendDue(): Promise<void> {
    const wait = this.context.resident ? { ...IN_JOB, longestMs: 0 } : IN_JOB;
    const sites = await this.sites.all();
    for (const { name, cdn } of sites) if (cdn) this.couriersOf(name).purging.wake();
    await Promise.all(sites.map(({ name }) => this.flush(name, wait)));
  }

  /** A run answers for every outbox. Another command, such as a replay, answers only for those that it added to. */
  drainOwn(limits?: DrainLimits): Promise<void> {
    return this.drain(limits, this.context.resident ? undefined : this.queuedFor);
  }

  /** Empties the outboxes of these sites, or of all. Throws one error for those that take nothing for too long. */
  async drain(limits: DrainLimits = {}, names?: ReadonlySet<string>): Promise<void> {
    const { signal = this.closing.signal, patienceMs = PATIENCE_MS } = limits;
    const sites = (await this.sites.all()).filter(({ name }) => names?.has(name) ?? true);
    const drained = Promise.all(sites.map(({ name }) => this.drainSite(name, patienceMs, signal)));
    const errors = (await unlessAborted(drained, signal)).filter((error) => error !== undefined);
    const [first] = errors;
    if (!first) return;
    const cure = first.fault === 'transient' ? 'Check that the site is up and that its pages render.' : first.remedy;
    throw new FanoutError(first.kind, errors.map(({ message }) => message).join('\n'), {
      remedy: `${cure} Nothing is lost: the next run sends what waits, and \`fanout sites show NAME\` lists it.`,
      // The retrying has been done, so a caller should not start it again at once.
      retryAfterMs: patienceMs,
    });
  }

  private async drainSite(name: string, patienceMs: number, signal: AbortSignal): Promise<FanoutError | undefined> {
    const { revalidating, purging } = this.couriersOf(name);
    const errors: FanoutError[] = [];
    // Pages that did get through are purged even when others are stuck.
    for (const courier of [revalidating, purging]) {
      await courier.drain(patienceMs, signal).catch((cause: unknown) => errors.push(classify(cause)));
    }
    const [error] = errors;
    if (!error || signal.aborted) return undefined;
    const { waiting, purges } = await summarize(this.store, name);
    const message = `${error.message.replace(/\.?$/, '.')} Paths and tags left in its outbox: ${waiting + purges}.`;
    return new FanoutError(error.kind, message, { remedy: error.remedy });
  }

  /** False when time ran out. Sending then goes on in the background. */
  private flush(site: string, { horizonMs, longestMs }: Wait): Promise<boolean> {
    const { revalidating, purging } = this.couriersOf(site);
    return within(
      longestMs,
      revalidating.flush(horizonMs).then(() => purging.flush(horizonMs)),
    );
  }

  private couriersOf(site: string): { revalidating: Courier; purging: Courier } {
    let couriers = this.couriers.get(site);
    if (!couriers) {
      const options = { context: this.context, store: this.store, sites: this.sites, signal: this.closing.signal };
      const purging = new Courier(site, purge, options);
      const afterDelivery = ({ cdn }: Site): void => cdn && purging.wake();
      couriers = { purging, revalidating: new Courier(site, revalidation, { ...options, afterDelivery }) };
      this.couriers.set(site, couriers);
    }
    return couriers;
  }

  private async close(): Promise<void> {
    this.closing.abort();
    await Promise.all([...this.couriers.values()].flatMap(Object.values).map((courier: Courier) => courier.stopped()));
  }
}
