import type { Change } from '../change.js';
import { sameValue } from '../values/compare.js';
import type { Row } from '../values/value.js';
import type { RowOutcome } from './fold.js';
import type { Narrowing } from './narrow.js';
import type { Transition } from './transition.js';

const IMAGES_IN_DOUBT_KEPT = 64;

export type Images = readonly (Row | null)[];

function distinct(images: Images, except: Images = []): Images {
  const kept = [...except];
  for (const image of images) if (!kept.some((other) => sameValue(other, image))) kept.push(image);
  return kept.slice(except.length);
}

/** What the sink may hold after a write that is not known to have landed. The oldest are what it took last. */
export function imagesInDoubt({ before, between, after }: Transition, earlier: Images = []): Images {
  return distinct([...earlier, before, after, ...between]).slice(0, IMAGES_IN_DOUBT_KEPT);
}

/**
 * What the sink must do about one row, or undefined when the batch did nothing to it.
 * `cause` stands in where no change names the row, as under a truncate.
 */
export function planTransition(
  { stored, state, steps, stale }: RowOutcome<Change>,
  doubt: Images | undefined,
  cause: Change,
  narrowing: Narrowing,
): Transition | undefined {
  if (steps.length === 0 && !doubt && sameValue(stored?.values ?? null, state.values)) return undefined;
  const { key } = state;
  const firstSeen = !stored || stored.seen.length === 0;
  const before = narrowing.row(firstSeen ? (steps[0]?.change.before ?? null) : stored.values, key);
  const after = narrowing.row(state.values, key);
  const passed = [...(doubt ?? []), ...steps.map((step) => narrowing.row(step.values, key))];
  // Only neighbours are compared: a row may change thousands of times in a batch.
  const between = passed.filter(
    (image, at) => ![before, after, passed[at - 1]].some((other) => sameValue(other, image)),
  );
  const changes = steps.length > 0 ? steps.map((step) => step.change) : stale;
  return {
    key,
    before,
    between,
    after,
    firstSeen,
    unchanged: !firstSeen && !doubt && between.length === 0 && sameValue(before, after),
    changes: changes.length > 0 ? changes : [cause],
  };
}

/**
 * The change that becomes the dead letter when the row is refused: the row's last one, however the batch was cut.
 * Undefined when that is not in this batch, since it has its dead letter already.
 */
export function changeToBlame({ state, steps, stale }: RowOutcome<Change>, cause: Change): Change | undefined {
  if (stale.length === 0 || steps.length > 0) return steps.at(-1)?.change ?? cause;
  const [latest] = state.seen;
  return stale.findLast(
    ({ position, replayed }) =>
      replayed || (position.offset === latest?.offset && position.partition === latest.partition),
  );
}
