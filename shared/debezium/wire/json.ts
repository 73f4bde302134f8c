import { JsonParser, TooDeepError } from '../../values/json.js';
import type { Row, Value } from '../../values/value.js';
import { malformed } from '../faults.js';

export const MAX_DEPTH = 100;

export function tooDeep(subject: string): Error {
  return malformed(`${subject} is nested deeper than ${MAX_DEPTH} levels.`);
}

/** `subject` starts the error message, as in "The value". */
export function parseJson(text: string, subject: string): Value {
  try {
    return new JsonParser(text).whole(MAX_DEPTH);
  } catch (error) {
    if (error instanceof TooDeepError) throw tooDeep(subject);
    throw error instanceof SyntaxError ? malformed(`${subject} is not JSON: ${error.message}.`) : error;
  }
}

/** Undefined where the text is not JSON. */
export function tryParseJson(text: string, levels = MAX_DEPTH): Value | undefined {
  try {
    return new JsonParser(text).whole(levels);
  } catch {
    return undefined;
  }
}

/** Whether the object has these members and no others. */
export function hasOnly(object: Row, ...names: readonly string[]): boolean {
  return names.every((name) => name in object) && Object.keys(object).length === names.length;
}
