import { isUtf8 } from 'node:buffer';
import { malformed } from '../faults.js';

/** `toString` alone would replace bad bytes without a word. */
export function utf8Of(bytes: Buffer, subject: string): string {
  const text = bytes.toString();
  if (text.includes('\uFFFD') && !isUtf8(bytes)) throw malformed(`${subject} is not UTF-8 text.`);
  return text;
}
