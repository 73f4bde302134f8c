/** Next.js passes over a longer path with only a warning. */
const LONGEST_PATH = 1024;

/** A route such as `/products/[slug]`. The brackets of a real page's name are percent-encoded. */
export function isRoutePattern(path: string): boolean {
  return path.includes('[');
}

export function isWildcard(path: string): boolean {
  return path.endsWith('/*');
}

function decodeSegment(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

export function assertPath(path: string): void {
  const leavesItsPlace = path.split('/').some((segment) => /^\.\.?$/.test(decodeSegment(segment)));
  if (!/^\/(?!\/)[^?#\\\p{Cc}\p{Cs}]*$/u.test(path) || leavesItsPlace) {
    throw new Error('A path starts with one / and has no ?, #, \\, dot segment or control character.');
  }
}

function mapSegments(path: string, spell: (decoded: string) => string): string {
  const spelled = path.split('/').map((segment) => spell(decodeSegment(segment)));
  return spelled.join('/');
}

/** The path as it goes in a request, whether it was given encoded or not. */
export function encodePath(path: string): string {
  return mapSegments(path, encodeURIComponent);
}

/** Each locale is a page of its own to Next.js. A path that names a locale stands for that one alone. */
export function inEachLocale(path: string, locales: readonly string[] = []): string[] {
  if (locales.includes(path.split('/')[1] ?? '')) return [path];
  return [path, ...locales.map((locale) => `/${locale}${path === '/' ? '' : path}`)];
}

/** Next.js stores a page's tags and path in one list separated by commas, and finds them by their first part. */
export function withPartBeforeComma(name: string): string[] {
  const comma = name.indexOf(',');
  return comma > 0 ? [name, name.slice(0, comma)] : [name];
}

/**
 * `revalidatePath` misses in silence unless it gets the spelling under which the page was cached, which depends on
 * the release, on `trailingSlash` and on the first visitor's link. So it gets them all; a miss costs nothing.
 */
export function spellingsOf(path: string): string[] {
  const bare = path.replace(/\/$/, '');
  const keepDelimiters = (text: string): string => text.replace(/[/?#\\]/g, encodeURIComponent);
  const asLinked = mapSegments(bare, (segment) => keepDelimiters(encodeURI(segment)));
  if (asLinked.length > LONGEST_PATH) {
    throw new Error(`Next.js cannot revalidate a path of over ${LONGEST_PATH} characters. Use a tag.`);
  }
  const bracketed = asLinked.replace(/%5B|%5D|%5E|%7C/g, decodeURIComponent);
  const spellings = [bare, encodePath(bare), asLinked, bracketed, mapSegments(bare, keepDelimiters)];
  // Next.js 15 escapes apostrophes, which browsers and encodeURIComponent leave alone.
  spellings.push(...spellings.map((spelling) => spelling.replaceAll("'", '%27')));
  const slashed = spellings.flatMap((spelling) => [...withPartBeforeComma(spelling), `${spelling}/`]);
  return [...new Set(slashed)].filter((spelling) => spelling !== '' && spelling.length <= LONGEST_PATH);
}
