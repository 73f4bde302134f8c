import type { CdnSettings } from '../../../shared/config/sections/pages.js';
import type { Queued } from '../outbox/outbox.js';

/** What to drop from a CDN, as paths of public URLs. */
export interface Targets {
  readonly origin: string;
  /** Each stands for itself with any query. None ends in a slash but `/`. */
  readonly pages: readonly string[];
  /** Each stands for all that starts with it. They end in a slash. */
  readonly folders: readonly string[];
  readonly tags: readonly string[];
}

/** A link may hold these plainly or escaped, and a CDN caches the two apart. */
function spellingsOf(path: string): string[] {
  return [path, path.replace(/%(24|26|2A|2B|2C|3A|3B|3D|40)/g, decodeURIComponent)];
}

/** The folder that holds all that a wildcard or route pattern matches. Undefined for a single page. */
function folderOfPattern(pattern: string): string | undefined {
  // Route groups, such as /(shop), are no part of a URL.
  const path = pattern.replace(/\/\([^/]*\)(?=\/)/g, '');
  const start = path.search(/[[*]/);
  return start < 0 ? undefined : path.slice(0, path.lastIndexOf('/', start) + 1);
}

/** Without those that another of them covers. */
export function outermost(prefixes: Iterable<string>): string[] {
  const kept: string[] = [];
  for (const prefix of [...prefixes].sort()) {
    const last = kept.at(-1);
    if (last === undefined || !prefix.startsWith(last)) kept.push(prefix);
  }
  return kept;
}

/** At most `limit` prefixes that cover the given ones. The fullest folder is taken whole, again and again. */
export function widen(prefixes: Iterable<string>, limit: number): string[] {
  let kept = outermost(prefixes);
  while (kept.length > limit) {
    const sizes = new Map<string, number>();
    for (const prefix of kept) {
      for (let end = prefix.indexOf('/', 1); end > 0; end = prefix.indexOf('/', end + 1)) {
        sizes.set(prefix.slice(0, end + 1), (sizes.get(prefix.slice(0, end + 1)) ?? 0) + 1);
      }
    }
    const [[folder, size] = ['/', 0]] = [...sizes].sort(([a, inA], [b, inB]) => inB - inA || b.length - a.length);
    kept = outermost([...kept, size > 1 ? folder : '/']);
  }
  return kept;
}

/** Every URL under which the CDN may hold these pages: in each locale, and as Pages Router data. */
export function targetsOf(cdn: CdnSettings, siteUrl: string, items: readonly Queued[]): Targets {
  const { origin, pathname } = new URL(cdn.publicUrl ?? new URL(siteUrl).origin);
  const base = pathname.replace(/\/$/, '');
  const data = `${base}/_next/data/`;
  const [pages, folders] = [new Set<string>(), new Set<string>()];
  const addFolder = (folder: string): void => {
    folders.add(folder);
    pages.add(folder.slice(0, -1) || '/');
  };

  if (items.some(({ storm }) => storm)) addFolder(`${base}/`);
  const paths = items.flatMap(({ kind, value }) => (kind === 'path' ? value : []));
  for (const path of ['', ...cdn.locales.map((locale) => `/${locale}`)].flatMap((locale) =>
    paths.map((path) => locale + path),
  )) {
    const folder = folderOfPattern(path);
    const spellings = folder ? [] : spellingsOf(path.replace(/\/$/, ''));
    if (folder) addFolder(base + folder);
    for (const page of spellings) pages.add(base + page || '/');
    if (cdn.router === 'app') continue;
    if (folder || !cdn.buildId) folders.add(data);
    else for (const page of spellings) pages.add(`${data}${cdn.buildId}${page || '/index'}.json`);
  }

  const kept = outermost(folders);
  return {
    origin,
    pages: [...pages].filter((page) => !kept.some((folder) => page.startsWith(folder))),
    folders: kept,
    tags: cdn.tags ? items.flatMap(({ kind, value }) => (kind === 'tag' ? value : [])) : [],
  };
}
