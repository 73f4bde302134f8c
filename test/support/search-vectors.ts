import { createHash } from 'node:crypto';

/** Equal texts get equal vectors, and others are nearly at right angles. */
export function vectorOf(text: string, dimensions = 16) {
  return [...createHash('shake256', { outputLength: dimensions }).update(text).digest()].map((byte) => byte / 128 - 1);
}

export function embeddingsReply(texts: string[], dimensions?: number) {
  return { data: texts.map((text, index) => ({ index, embedding: vectorOf(text, dimensions) })).reverse() };
}
