import type { Change } from '../change.js';
import type { FanoutError } from '../errors.js';
import type { Row } from '../values/value.js';

/** What a batch does to one row, with whole images whatever the source left out. Images hold the key columns too. */
export interface Transition {
  readonly key: Row;
  /** The row as the sink last got it, else the source's before-image. Null if it did not exist or is not known. */
  readonly before: Row | null;
  /** Other images that the sink may hold: steps within the batch (null: deleted), refused or interrupted writes. */
  readonly between: readonly (Row | null)[];
  /** Null when the row is gone. A column that was left out and never seen is absent. */
  readonly after: Row | null;
  /** This sink has not seen the row before, so a null `before` proves nothing unless the row was inserted. */
  readonly firstSeen: boolean;
  /** Every image equals `after`, and the last write is known to have landed: the sink has nothing to do. */
  readonly unchanged: boolean;
  /** The changes that led here, oldest first. Never empty. */
  readonly changes: readonly Change[];
}

export interface RefusedTransition {
  readonly transition: Transition;
  readonly error: FanoutError;
}

/**
 * Makes the sink hold `after` for each row and returns the rows it refused. It is called again with the winner's
 * images when another writer came between, and in pages for a truncate.
 */
export type WriteTransitions = (transitions: readonly Transition[]) => Promise<readonly RefusedTransition[]>;
