import { randomUUID } from 'node:crypto';
import { digestOf } from '../../../shared/digest.js';
import type { ErrorKind } from '../../../shared/errors.js';
import { StateDocuments } from '../../../shared/stores/state-document.js';
import type { StateStore } from '../../../shared/stores/state-store.js';

const FORMAT = 1;
const LEASE_MS = 8000;
const RENEW_MS = 2000;

export type StageName = 'revalidate' | 'purge';

/** What all instances share about sending to one site, or its CDN. Times are milliseconds since 1970. */
export interface Pace {
  /** Set by the rate limit and by `Retry-After`. Nothing overrides it. */
  readonly nextRequestAt: number;
  /** Until then changes gather, so that a storm needs few requests. */
  readonly gatherUntil: number;
  readonly backlogAt: number;
  /** The back-off after `failures` rounds in a row that found the other side down. */
  readonly pausedUntil: number;
  readonly failures: number;
  readonly deliveredAt: number;
  /** What went wrong in the last round. */
  readonly error?: { readonly kind: ErrorKind; readonly message: string; readonly remedy: string };
}

interface Stored extends Pace {
  readonly lease?: { readonly holder: string; readonly until: number };
}

const UNUSED: Pace = { nextRequestAt: 0, gatherUntil: 0, backlogAt: 0, pausedUntil: 0, failures: 0, deliveredAt: 0 };

/** Lets one instance at a time send. The lease only keeps the pace: the outbox stays right without it. */
export class Turns {
  private readonly documents: StateDocuments<Stored>;
  private readonly key: string;

  constructor(store: StateStore, site: string, stage: StageName) {
    this.documents = new StateDocuments(store, `pages/turns/${stage}`, FORMAT);
    this.key = digestOf(site);
  }

  async read(): Promise<Pace> {
    return (await this.documents.read(this.key)) ?? UNUSED;
  }

  /**
   * Runs `work` under the lease and stores the pace it returns. Gives false, without running it, while another
   * instance has the lease or has sent since `seen` was read.
   */
  async take(seen: Pace, work: () => Promise<Pace>): Promise<boolean> {
    const holder = randomUUID();
    const leased = (pace: Pace): Stored => ({ ...pace, lease: { holder, until: Date.now() + LEASE_MS } });
    const taken = await this.documents.update(this.key, (current) => {
      const pace: Stored = current ?? UNUSED;
      const isFree = (pace.lease?.until ?? 0) <= Date.now() && pace.nextRequestAt === seen.nextRequestAt;
      return isFree ? leased(pace) : current;
    });
    if (taken?.lease?.holder !== holder) return false;

    const ifHeld = (change: (pace: Pace) => Stored): Promise<unknown> =>
      this.documents.update(this.key, (current) => (current?.lease?.holder === holder ? change(current) : current));
    // A renewal that fails lets the lease lapse, which costs at most a repeated request.
    const renewal = setInterval(() => ifHeld(leased).catch(() => {}), RENEW_MS).unref();
    let pace: Pace = taken;
    try {
      pace = await work();
    } finally {
      clearInterval(renewal);
      await ifHeld(() => ({ ...pace, lease: undefined }));
    }
    return true;
  }
}
