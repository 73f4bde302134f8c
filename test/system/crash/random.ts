import { createHash } from 'node:crypto';

/** Numbers that the seed alone decides. */
export class Random {
  private drawn = 0;

  constructor(private readonly seed: string) {}

  bytes(length: number) {
    return createHash('shake128', { outputLength: length })
      .update(`${this.seed}/${this.drawn++}`)
      .digest();
  }

  /** From 0 up to, but not including, `limit`. */
  below(limit: number) {
    return this.bytes(6).readUIntBE(0, 6) % limit;
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)]!;
  }

  shuffled<T>(items: readonly T[]) {
    const rest = [...items];
    return items.map(() => rest.splice(this.below(rest.length), 1)[0]!);
  }
}
