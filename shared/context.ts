import type { Config } from './config/config.js';
import { lazy } from './lazy.js';
import type { Logger } from './log.js';
import { Metrics } from './metrics.js';
import type { ObjectStore } from './stores/object-store.js';
import type { StateStore } from './stores/state-store.js';

export interface Stores {
  objects(): Promise<ObjectStore>;
  state(): Promise<StateStore>;
}

/** What sinks, jobs, routes and commands work with. One per process; stores open on first use. */
export class Context implements Stores {
  readonly metrics = new Metrics();
  /** True in a process that lives on between batches and drains its jobs, so a sink need not wait for queued work. */
  resident = false;
  readonly objects: () => Promise<ObjectStore>;
  readonly state: () => Promise<StateStore>;
  private readonly resources = new Map<string, () => Promise<unknown>>();
  private readonly closers: (() => Promise<void>)[] = [];

  constructor(
    readonly config: Config,
    readonly log: Logger,
    stores: Partial<Stores> = {},
  ) {
    this.objects = stores.objects ?? lazy(async () => (await import('./stores/open.js')).openObjectStore(config));
    this.state =
      stores.state ??
      lazy(async () => {
        const state = await (await import('./stores/open.js')).openStateStore(config, this.objects);
        this.onClose(() => state.close());
        return state;
      });
  }

  /** Opens something once per name, such as a client or an index, and shares it. */
  resource<T>(name: string, open: () => Promise<T>): Promise<T> {
    const get = this.resources.get(name) ?? lazy(open);
    this.resources.set(name, get);
    return get() as Promise<T>;
  }

  onClose(close: () => Promise<void>): void {
    this.closers.push(close);
  }

  /** Closes what was opened, last first. */
  async close(): Promise<void> {
    for (let close = this.closers.pop(); close; close = this.closers.pop()) await close();
  }
}
