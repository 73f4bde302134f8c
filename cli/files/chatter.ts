import { BYTE, skipSpace } from './json-scanner.js';
import type { Piece, Stage } from './lines.js';

const LONGEST_CHATTER = 2000;

/** What tools print around the records. Other text is not guessed at: it may be a damaged record. */
const TOOL_LINES: readonly RegExp[] = [
  // The console consumer, its JVM and its log.
  /^(\^C)?(Processed a total of \d+ messages?|$)/,
  /^\[\d{4}-\d\d-\d\d[ T][\d:,.]+\] (TRACE|DEBUG|INFO|WARN|ERROR)\b/,
  /^(org\.apache\.)?kafka\.[\w.]+Exception\b|^at [\w.$]+\(.*\)$/,
  /^(SLF4J|log4j)\b|^Picked up \w+_OPTIONS|^OpenJDK .* warning/,
  /^The consumer rebalance protocol|^Using the ConsoleConsumer|^(Warning: |Option )--[\w.-]+ is deprecated/,
  // The watch-topic command of Debezium's image.
  /^(WARNING: )?Using (default )?[A-Z_]+=|^Contents of topic \S+:$/,
  // kcat, kubectl, and the command itself in a copy of a terminal.
  /^% (Reached end of topic|Auto-selecting|Waiting for group|Group \S+ rebalanced)/,
  /^(Defaulted container|Unable to use a TTY|If you don't see a command prompt|command terminated with|pod ".+" deleted)/,
  /^[^{]*[$#>] .*\b(kafka-console-consumer|kcat|kafkacat|redis-cli|XRANGE|XREAD)\b/i,
  // The fence around a block copied from Markdown.
  /^```\w*$/,
];
const END_OF_FILE_MARK = '\x1a';

/** Drops banners and closing lines, and comments above the first record. */
export class ChatterFilter implements Stage<Piece> {
  private atTop = true;
  private inComment = false;

  constructor(private readonly next: Stage<Piece>) {}

  push(piece: Piece): void {
    if (this.isChatter(piece.bytes)) return;
    this.atTop = false;
    this.next.push(piece);
  }

  end(): void {
    this.next.end();
  }

  private isChatter(bytes: Buffer): boolean {
    if (bytes[skipSpace(bytes)] === BYTE.openObject || bytes.length > LONGEST_CHATTER) return false;
    const text = bytes.toString().replace(END_OF_FILE_MARK, '').trim();
    return (this.atTop && this.isComment(text)) || TOOL_LINES.some((pattern) => pattern.test(text));
  }

  private isComment(text: string): boolean {
    if (!this.inComment && !text.startsWith('/*')) return /^(#|\/\/)( |$)/.test(text);
    this.inComment = !text.endsWith('*/');
    return true;
  }
}
