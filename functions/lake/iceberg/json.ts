// Other engines' snapshot ids have 63 bits, which `JSON.parse` would round and `JSON.stringify` refuses.
import { randomUUID } from 'node:crypto';
import { JsonParser, MOST_LEVELS } from '../../../shared/values/json.js';
import { type Integer, toInteger } from '../../../shared/values/value.js';

function numberOf(text: string): Integer {
  const number = Number(text);
  return Number.isSafeInteger(number) || !/^-?\d+$/.test(text) ? number : toInteger(BigInt(text));
}

export function parseExactJson<T>(text: string): T {
  return new JsonParser(text, 0, numberOf).whole(MOST_LEVELS) as T;
}

export function exactJson(value: object): string {
  try {
    return JSON.stringify(value);
  } catch {
    // Only a table that another engine wrote to holds a bigint, and pays for the slower way.
    const mark = randomUUID();
    const marked = JSON.stringify(value, (_, member) => (typeof member === 'bigint' ? mark + member : member));
    return marked.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1');
  }
}
