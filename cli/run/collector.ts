import { setFlagsFromString } from 'node:v8';

/** Suits V8's garbage collector to a small heap through which many short-lived objects and buffers pass. */
export function tuneCollector(): void {
  // V8 would learn from the first batch that changes live long, and put later ones where only a full collection frees them.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Fetched bytes count as growth, so a small heap would be collected in full several times a second.
  setFlagsFromString('--heap-growing-percent=200');
}
