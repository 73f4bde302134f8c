export type Labels = Readonly<Record<string, string>>;

export type MetricKind = 'counter' | 'gauge';

export interface Count {
  readonly name: string;
  readonly labels: Labels;
  value: number;
}

/** What this process has done since it started, such as `pages.revalidated` or `embeddings.saved`. */
export class Metrics {
  private readonly counts = new Map<string, Count>();
  private readonly kinds = new Map<string, MetricKind>();
  private readonly watchers: ((name: string, kind: MetricKind) => void)[] = [];

  add(name: string, amount: number, labels: Labels = {}): void {
    this.countOf(name, 'counter', labels).value += amount;
  }

  set(name: string, value: number, labels: Labels = {}): void {
    this.countOf(name, 'gauge', labels).value = value;
  }

  all(): readonly Readonly<Count>[] {
    return [...this.counts.values()];
  }

  total(name: string): number {
    return this.all().reduce((sum, count) => (count.name === name ? sum + count.value : sum), 0);
  }

  /** Calls `watcher` once for each name, those already in use included. */
  watchNames(watcher: (name: string, kind: MetricKind) => void): void {
    this.watchers.push(watcher);
    for (const [name, kind] of this.kinds) watcher(name, kind);
  }

  private countOf(name: string, kind: MetricKind, labels: Labels): Count {
    const id = JSON.stringify([name, labels]);
    const count = this.counts.get(id) ?? { name, labels, value: 0 };
    this.counts.set(id, count);
    if (!this.kinds.has(name)) {
      this.kinds.set(name, kind);
      for (const watcher of this.watchers) watcher(name, kind);
    }
    return count;
  }
}
