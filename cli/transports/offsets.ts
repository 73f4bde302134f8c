export interface PartitionOffsets {
  readonly partition: number;
  readonly low: bigint;
  /** The offset that the next record will get. */
  readonly high: bigint;
  /** Where reading goes on, or -1 if it has not begun. */
  readonly next: bigint;
}

/** An offset outside the log belongs to records that expired or to an earlier topic, and reading starts over. */
export function unread({ low, high, next }: PartitionOffsets): bigint {
  return high - (next < low || next > high ? low : next);
}

export function totalUnread(partitions: readonly PartitionOffsets[]): number {
  return partitions.reduce((total, offsets) => total + Number(unread(offsets)), 0);
}
