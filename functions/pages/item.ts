/** One thing to make fresh. A path is percent-encoded; a tag is plain text. */
export interface Item {
  readonly kind: 'path' | 'tag';
  readonly value: string;
}

export interface PathsAndTags {
  readonly paths: readonly string[];
  readonly tags: readonly string[];
}

export function idOfItem({ kind, value }: Item): string {
  return `${kind}:${value}`;
}

export function itemsOf({ paths, tags }: PathsAndTags): Item[] {
  return [
    ...paths.map((value): Item => ({ kind: 'path', value })),
    ...tags.map((value): Item => ({ kind: 'tag', value })),
  ];
}

export function pathsAndTagsOf(items: readonly Item[]): PathsAndTags {
  const valuesOf = (kind: Item['kind']): string[] => [
    ...new Set(items.flatMap((item) => (item.kind === kind ? item.value : []))),
  ];
  return { paths: valuesOf('path'), tags: valuesOf('tag') };
}
