/** One line of the benchmark's report. */
export interface Figure {
  measure: string;
  /** With its unit, and what a ratio was taken from. */
  result: string;
  /** Absent for a figure that has no goal. */
  goal?: string;
  met?: boolean;
}

/** The default export of each file in `parts/`. It checks its own output, and throws when that is wrong. */
export type Part = (options: { quick: boolean }) => Promise<Figure[]>;

export function percentile(values: readonly number[], share: number) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.max(0, Math.ceil(sorted.length * share) - 1)]!;
}

export const median = (values: readonly number[]) => percentile(values, 0.5);
