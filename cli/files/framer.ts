import { consoleFrame, mayBeEvent } from './console-line.js';
import { damaged, type Frame } from './frame.js';
import { BYTE } from './json-scanner.js';
import { kcatFrame } from './kcat.js';
import type { Piece, Stage } from './lines.js';
import { RedisCliEntries } from './redis-cli.js';

/** Tells the form of each line from the line itself, so that a damaged one cannot mislead about the rest. */
export class Framer implements Stage<Piece> {
  private readonly redisEntries = new RedisCliEntries((frame) => this.next.push(frame));
  private afterKcat = false;

  constructor(private readonly next: Stage<Frame>) {}

  push(piece: Piece): void {
    if (!piece.damage && piece.bytes[0] !== BYTE.openObject && this.redisEntries.take(piece)) return;
    this.redisEntries.flush();
    this.next.push(this.frameOf(piece));
  }

  end(): void {
    this.redisEntries.flush();
    this.next.end();
  }

  private frameOf(piece: Piece): Frame {
    if (piece.damage) return damaged(piece, piece.damage);
    const frame = kcatFrame(piece) ?? consoleFrame(piece);
    if (frame.damage) return frame;
    // Among kcat's lines, stray JSON would otherwise pass for a flattened row.
    if (this.afterKcat && !frame.place && !mayBeEvent(frame.value)) {
      return damaged(piece, 'The line lacks the topic, partition, offset or payload that the lines before it have.');
    }
    this.afterKcat = frame.place !== undefined;
    return frame;
  }
}
