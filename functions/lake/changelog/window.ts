import { changelogFields } from '../columns/layout.js';
import { integerReader } from '../columns/positions.js';
import { DETAIL, SEQUENCE } from '../columns/system.js';
import { bytesIn, type Frame, filterFrame } from '../parquet/frame.js';
import { changelogFiles, framesOf, sequenceBounds } from './scan.js';
import type { Changelog } from './state.js';

const MOST_CHANGES = 400_000;
const MOST_BYTES = 112 * 2 ** 20;
/** A change with details is decoded whole, and takes about this much more. */
const BYTES_PER_DETAIL = 600;

/** The rows whose `_sequence` is above `after` and at most `end`, in no set order: as many as fit in memory. */
export async function readWindow(log: Changelog, after: number): Promise<{ frames: Frame[]; end: number }> {
  const files = (await changelogFiles(log)).filter((file) => sequenceBounds(file)[1] > after);
  const frames: Frame[] = [];
  let [end, bytes, highest] = [Math.min(log.sequence, after + MOST_CHANGES), 0, after];
  for (const file of files) {
    if (sequenceBounds(file)[0] > end) break;
    for await (const whole of framesOf(log, [file])) {
      const sequenceAt = integerReader(whole, SEQUENCE);
      const frame = filterFrame(changelogFields(log.layout), whole, (row) => {
        const sequence = Number(sequenceAt(row));
        if (sequence > highest && sequence <= end) highest = sequence;
        return sequence > after && sequence <= end;
      });
      if (frame.length === 0) continue;
      frames.push(frame);
      const details = frame.length - (frame.columns.get(DETAIL.id)?.nullCount ?? frame.length);
      bytes += bytesIn(frame) + details * BYTES_PER_DETAIL;
      // Reading goes on, since another engine's compaction may have put earlier rows further on.
      if (bytes > MOST_BYTES) end = highest;
    }
  }
  return { frames, end };
}
