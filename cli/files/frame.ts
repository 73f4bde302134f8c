import type { RecordHeader, SourceRecord } from '../../shared/record.js';
import type { Piece } from './lines.js';

export const NO_HEADERS: readonly RecordHeader[] = [];

export type Place = Pick<SourceRecord, 'topic' | 'partition' | 'offset' | 'timestamp'>;

/** A record as a file gives it. Only kcat's lines say where in a topic it stood. */
export interface Frame extends Pick<SourceRecord, 'key' | 'value' | 'headers' | 'damage'> {
  readonly line: number;
  readonly place?: Place;
}

export function damaged({ bytes, line }: Piece, damage: string): Frame {
  return { line, key: null, value: bytes, headers: NO_HEADERS, damage };
}
