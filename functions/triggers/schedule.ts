function largestDivisor(of: number, atMost: number): number {
  let step = Math.max(1, Math.floor(atMost));
  while (of % step !== 0) step--;
  return step;
}

/** A six-field NCRONTAB schedule. Only a step that divides its field ticks evenly, so the interval is rounded down. */
export function scheduleOf(everySeconds: number): string {
  if (everySeconds < 60) return `*/${largestDivisor(60, everySeconds)} * * * * *`;
  if (everySeconds < 3600) return `0 */${largestDivisor(60, everySeconds / 60)} * * * *`;
  if (everySeconds < 86_400) return `0 0 */${largestDivisor(24, everySeconds / 3600)} * * *`;
  return '0 0 0 * * *';
}
