import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '../../shared/context.js';
import { assertKnownFormat, classify } from '../../shared/errors.js';
import type { SinkName } from '../../shared/sink.js';
import type { Subscription } from '../subscriptions.js';

const FORMAT = 1;
const SAVE_EVERY_MS = 5000;
const LONGEST_WAIT_MS = 250;

/** How one sink last fared with one table. Times are milliseconds since 1970. */
export interface Progress {
  readonly appliedAt?: number;
  /** When the newest applied record was produced. */
  readonly freshAsOf?: number;
  /** How long the oldest record of the last batch had waited. */
  readonly lagSeconds?: number;
  /** Present until a batch succeeds again. */
  readonly failure?: { readonly since: number; readonly message: string; readonly remedy: string };
}

function pathOf({ sink, table }: Subscription): string {
  return `status/${sink.name}/${table.name}.json`;
}

export async function readProgress(context: Context, subscription: Subscription): Promise<Progress> {
  const bytes = await (await context.objects()).get(pathOf(subscription));
  if (!bytes) return {};
  const { format, ...progress }: Progress & { format: unknown } = JSON.parse(bytes.toString());
  assertKnownFormat(pathOf(subscription), format, FORMAT);
  return progress;
}

export async function* tablesWithProgress(context: Context, sink: SinkName): AsyncIterable<string> {
  const folder = `status/${sink}/`;
  for await (const { path } of (await context.objects()).list(folder)) yield path.slice(folder.length, -'.json'.length);
}

/** A redelivery is not news: only newer records, a failure, or the end of one change what is stored. */
function merged(stored: Progress, latest: Progress): Progress {
  if (latest.failure)
    return { ...stored, failure: { ...latest.failure, since: stored.failure?.since ?? latest.failure.since } };
  if (latest.freshAsOf === undefined || latest.freshAsOf > (stored.freshAsOf ?? 0)) return latest;
  return stored.failure ? { ...stored, failure: undefined } : stored;
}

/** Keeps progress in the storage for `fanout status`. It is advice only, so it never fails or holds up a batch. */
export class ProgressWriter {
  private unsaved: Progress | undefined;
  private saving: Promise<void> = Promise.resolve();
  private pause: NodeJS.Timeout | undefined;

  constructor(
    private readonly context: Context,
    private readonly subscription: Subscription,
  ) {
    context.onClose(() => {
      clearTimeout(this.pause);
      return this.save();
    });
  }

  async note(progress: Progress): Promise<void> {
    this.unsaved = merged(this.unsaved ?? {}, progress);
    if (this.pause) return;
    this.pause = setTimeout(() => {
      this.pause = undefined;
      void this.save();
    }, SAVE_EVERY_MS).unref();
    await Promise.race([this.save(), sleep(LONGEST_WAIT_MS, undefined, { ref: false })]);
  }

  private save(): Promise<void> {
    this.saving = this.saving.then(async () => {
      const latest = this.unsaved;
      this.unsaved = undefined;
      if (latest)
        await this.write(latest).catch((error) => this.context.log.debug(classify(error, 'Progress').message));
    });
    return this.saving;
  }

  private async write({ failure, ...applied }: Progress): Promise<void> {
    const stored = await readProgress(this.context, this.subscription);
    let next = applied.appliedAt === undefined ? stored : merged(stored, applied);
    if (failure) next = merged(next, { failure });
    if (next === stored) return;
    const bytes = Buffer.from(JSON.stringify({ format: FORMAT, ...next }));
    await (await this.context.objects()).put(pathOf(this.subscription), bytes);
  }
}
