/** One process of a site, with a cache of its own. */
export interface Pod {
  /** The same for as long as the cache is. */
  readonly id: string;
  /** Its revalidation endpoint. */
  readonly url: string;
  /** False while it gets no visitors. It is still owed every page, but no purge waits for it. */
  readonly serving: boolean;
}

/** The site's endpoint on another origin. */
export function endpointAt(origin: string, siteUrl: string): string {
  const { pathname, search } = new URL(siteUrl);
  return new URL(origin).origin + pathname + search;
}

export function originOf(address: string, port: number): string {
  return `http://${address.includes(':') ? `[${address}]` : address}:${port}`;
}
