import { FanoutError } from '../../../shared/errors.js';
import type { Transition } from '../../../shared/rows/transition.js';
import type { Row } from '../../../shared/values/value.js';
import type { Item } from '../item.js';
import { decodePath } from './paths.js';
import type { Rules } from './rules.js';

const LONGEST_PATH = 1024;

/** The pages that show one image of a row. */
export interface Showing {
  readonly sites: readonly string[];
  /** The row's site is not known, so any site may have the pages. */
  readonly anySite: boolean;
  readonly items: readonly Item[];
}

export interface RowPlan {
  /** Oldest first. The last is where the row is now, or was when it left. */
  readonly showings: readonly Showing[];
  /** A snapshot waits behind real changes. */
  readonly lane: 'live' | 'backlog';
}

export function isTooLong({ kind, value }: Item): boolean {
  return kind === 'path' && value.length > LONGEST_PATH && decodePath(value).length > LONGEST_PATH;
}

export function showingOf(rules: Rules, row: Row): Showing {
  return { sites: rules.sitesOf(row), anySite: false, items: rules.itemsOf(row) };
}

/** The best guess at the pages of a row that existed before anything was known of it. */
function unseenPast(rules: Rules, transition: Transition): Showing[] {
  const { key, before, between, after, firstSeen, changes } = transition;
  const [change] = changes;
  if (before || !change) return [];
  // The second case is such a delete coming again, as a replayed dead letter.
  if (change.op === 'delete' && (firstSeen || (!after && between.length === 0))) {
    return [{ ...showingOf(rules, key), anySite: !rules.isRoutedBy(key) }];
  }
  // An update that leaves the row hidden may be the one that unpublished it. Bare rows and cell writes are upserts.
  const existed = change.op === 'update' && change.position.source !== null && change.writeTime === undefined;
  const first = between[0] ?? after;
  return firstSeen && existed && first ? [showingOf(rules, first)] : [];
}

/** What a transition makes stale: the pages of every visible image, unless all images look alike. */
export function planRow(rules: Rules, transition: Transition): RowPlan {
  const { before, between, after, firstSeen, unchanged, changes } = transition;
  const lane = changes.every(({ op }) => op === 'snapshot') ? 'backlog' : 'live';
  if (unchanged || (lane === 'backlog' && firstSeen && rules.settings.snapshot === 'skip'))
    return { showings: [], lane };

  const images = [before, ...between, after];
  const visible = images.filter((image) => rules.isVisible(image));
  const isSame = before && visible.length === images.length && visible.every((row) => rules.lookAlike(before, row));
  if (isSame) return { showings: [], lane };
  return { showings: [...unseenPast(rules, transition), ...visible.map((row) => showingOf(rules, row))], lane };
}

function unknownSite(name: string): FanoutError {
  const shown = /^[\p{L}\p{N}_.$ -]{1,64}$/u.test(name) ? `called ${name}` : "of the name that the row's values give";
  return new FanoutError('unknown-site', `There is no site ${shown}.`);
}

/** Why the row's latest pages cannot be revalidated. Earlier ones never refuse it, or it would be refused for ever. */
export function problemOf(latest: Showing | undefined, isKnown: (site: string) => boolean): FanoutError | undefined {
  const unknown = latest?.sites.find((site) => !isKnown(site));
  if (unknown !== undefined) return unknownSite(unknown);
  if (!latest?.items.some(isTooLong)) return undefined;
  return new FanoutError(
    'invalid-value',
    `A path of the row is longer than the ${LONGEST_PATH} characters that Next.js can revalidate.`,
    {
      remedy: 'Shorten the value in the row, or change the template under pages.paths.',
    },
  );
}
