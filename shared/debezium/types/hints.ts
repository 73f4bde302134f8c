import { isRow, type Value } from '../../values/value.js';
import { configLine, type Notice } from '../faults.js';
import { hasOnly } from '../wire/json.js';
import { isInteger } from './scalars.js';
import { evidentUnit } from './units.js';

const PADDED_BASE64 = /^(?:[A-Za-z\d+/]{4}){0,5}(?:[A-Za-z\d+/][AQgw]==|[A-Za-z\d+/]{2}[AEIMQUYcgkosw048]=)$/;
// Three bytes need no padding. As a decimal of everyday size they start in a way that words and codes do not.
const THREE_BYTES = /^(?:A[A-Z](?![A-Z\d]{2})|\/[\d+/])[A-Za-z\d+/]{2}$/;
const INSTANT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/;
const NAMES_A_DATE = /date|dob$|birth|(?:^|_)(?:day|on|dt|born|due|since|until)$/i;
const NAMES_AN_ID = /(?:^|_)(?:id|ID|key|no|number)$|[a-z]I[dD]$/;
const DAYS_IN_A_CENTURY = 36_525;

function likelyType(column: string, wire: Value): string | undefined {
  if (typeof wire === 'string') {
    if (PADDED_BASE64.test(wire) || THREE_BYTES.test(wire)) return 'decimal(10,2)';
    return INSTANT.test(wire) ? 'timestamptz' : undefined;
  }
  if (isRow(wire)) return hasOnly(wire, 'scale', 'value') ? 'decimal' : undefined;
  if (!isInteger(wire) || NAMES_AN_ID.test(column)) return undefined;
  if (evidentUnit(wire)) return 'timestamp';
  const size = Math.abs(Number(wire));
  return size > 366 && size < DAYS_IN_A_CENTURY && NAMES_A_DATE.test(column) ? 'date' : undefined;
}

/** A warning for an undeclared value that looks like an encoded decimal or date. */
export function hintFor(column: string, wire: Value): Notice | undefined {
  const type = likelyType(column, wire);
  if (!type) return undefined;
  const looks = type.startsWith('decimal') ? 'an encoded decimal' : `a ${type === 'date' ? 'date' : 'timestamp'}`;
  const scale = type.endsWith(')') ? " with the column's own precision and scale," : '';
  const line = configLine('columns', column, type);
  return {
    level: 'warn',
    message: `Column ${column} looks like ${looks}, but has no schema and is kept as it came. To decode it,${scale} add ${line}`,
  };
}
