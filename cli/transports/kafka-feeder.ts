import type { KafkaMessage } from 'kafkajs';
import { type FetchedFrom, recordsIn } from './kafka-batches.js';
import type { Claim, Inbox } from './transport.js';

/** What one fetch brought of one partition. */
interface Fetched {
  readonly messages: readonly KafkaMessage[];
  readonly from: FetchedFrom;
  readonly claim: Claim;
  /** Whether the broker has more. */
  isBehind(): boolean;
}

/** Unpacks fetches into an inbox as it has room, since compressed records with schemas grow thirtyfold. */
export class Feeder {
  /** Resolves when all that was added so far is in the inbox. */
  empty: Promise<void> = Promise.resolve();
  private waiting = 0;
  private hasFailed = false;

  constructor(
    private readonly inbox: Inbox,
    private readonly onError: (error: unknown) => void,
  ) {}

  add(fetched: Fetched): void {
    this.waiting += fetched.messages.length;
    this.empty = this.empty
      .then(() => this.feed(fetched))
      .catch((error: unknown) => {
        // Committing a later record would pass over the ones that could not be read.
        this.hasFailed = true;
        this.onError(error);
      });
  }

  async handled(): Promise<void> {
    await this.empty;
    await this.inbox.handled();
  }

  private async feed({ messages, from, claim, isBehind }: Fetched): Promise<void> {
    for (const message of messages) {
      await this.inbox.room();
      const more = --this.waiting > 0 || isBehind();
      if (!claim.lost && !this.hasFailed) this.inbox.add({ records: recordsIn(message, from), more, claim });
    }
  }
}
