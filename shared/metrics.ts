export type Labels = Readonly<Record<string, string>>;

export interface Count {
  readonly name: string;
  readonly labels: Labels;
  value: number;
}

/** What this process has done since it started, such as `pages.revalidated` or `embeddings.saved`. */
export class Metrics {
  private readonly counts = new Map<string, Count>();

  add(name: string, amount: number, labels: Labels = {}): void {
    const id = JSON.stringify([name, labels]);
    const count = this.counts.get(id) ?? { name, labels, value: 0 };
    count.value += amount;
    this.counts.set(id, count);
  }

  all(): readonly Readonly<Count>[] {
    return [...this.counts.values()];
  }

  total(name: string): number {
    return this.all().reduce((sum, count) => (count.name === name ? sum + count.value : sum), 0);
  }
}
