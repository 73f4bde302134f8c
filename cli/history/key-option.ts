import type { KeyChoice } from '../../functions/lake/history.js';
import { FanoutError } from '../../shared/errors.js';
import { openJsonText } from '../../shared/values/path.js';
import { valueToText } from '../../shared/values/text.js';
import { isRow } from '../../shared/values/value.js';

function partsOf(text: string, columns: readonly string[]): [string, string][] | undefined {
  const json = openJsonText(text);
  if (isRow(json) && Object.keys(json).every((name) => columns.includes(name))) {
    return Object.entries(json).map(([name, value]) => [name, valueToText(value)]);
  }
  const pieces = columns.length === 1 ? [text] : text.split(',');
  const named = pieces.flatMap((piece): [string, string][] => {
    const name = columns.find((column) => piece.startsWith(`${column}=`));
    return name === undefined ? [] : [[name, piece.slice(name.length + 1)]];
  });
  if (named.length === pieces.length) return named;
  return pieces.length === columns.length ? columns.map((name, at) => [name, pieces[at] ?? '']) : undefined;
}

/** Reads `42`, `A1,3`, `order_no=A1,line=3` or `{"order_no":"A1"}`. The named forms may leave columns out. */
export function keyChoice(text: string): KeyChoice {
  return (columns) => {
    const parts = columns.length > 0 ? partsOf(text, columns) : undefined;
    if (parts) return new Map(parts);
    if (columns.length === 0) throw new FanoutError('usage', 'The table has no key.', { remedy: 'Leave --key out.' });
    const remedy = `Write --key ${columns.map((name) => `${name}=VALUE`).join(',')}, or the same as a JSON object.`;
    throw new FanoutError('usage', `--key does not fit the table's key, which is ${columns.join(', ')}.`, { remedy });
  };
}
