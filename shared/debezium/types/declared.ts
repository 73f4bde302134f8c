import type { ColumnType } from '../../values/column-type.js';
import { valueOfDigits } from '../../values/json.js';
import { valueToText } from '../../values/text.js';
import { type Decimal, isRow, type Value } from '../../values/value.js';
import { configLine, Mismatch, type Notify } from '../faults.js';
import type { Encoding } from '../options.js';
import { tryParseJson } from '../wire/json.js';
import { decimalOfBytes, UNSIGNED_LONG, VARIABLE_DECIMAL, withScale } from './decimals.js';
import { CASSANDRA_DATE } from './from-schema.js';
import {
  BINARY,
  BOOLEAN,
  bytesOfHex,
  DOUBLE,
  FLOAT,
  INT,
  JSON_TEXT,
  LONG,
  listOf,
  mapOf,
  NOT_FINITE,
  UUID,
  type ValueReader,
} from './scalars.js';
import { DATE, timeIn, timestampIn, type Unit } from './temporal.js';
import { timestampUnits, timeUnits } from './units.js';

export interface Declaration {
  readonly column: string;
  readonly encoding: Encoding | undefined;
  readonly connector: string;
  readonly notify: Notify;
}

/** Oracle's `NUMBER` and `FLOAT` arrive as `{scale, value}`, also where they hold ids or measurements. */
function orVariableDecimal({ type, read }: ValueReader): ValueReader {
  return { type, read: (wire) => read(isRow(wire) ? VARIABLE_DECIMAL.read(wire) : wire) };
}

const PLAIN = {
  boolean: BOOLEAN,
  int: orVariableDecimal(INT),
  long: orVariableDecimal(LONG),
  float: orVariableDecimal(FLOAT),
  double: orVariableDecimal(DOUBLE),
  uuid: UUID,
  json: JSON_TEXT,
};

/** Tells `decimal.handling.mode=string` from base64. Only groups of four digits, such as `1234`, can be either. */
function textDetector(scale: number, { column, encoding, notify }: Declaration): (wire: string) => boolean {
  if (encoding === 'text' || encoding === 'base64') return () => encoding === 'text';
  let wasText: boolean | undefined;
  return (wire) => {
    if (wire.length % 4 !== 0 || Number.isNaN(valueOfDigits(wire))) {
      wasText = !wire.endsWith('=') && (wire.length % 4 !== 0 || /[.-]/.test(wire) || NOT_FINITE.has(wire));
      return wasText;
    }
    if (wasText !== undefined) return wasText;
    // Text has as many digits after the point as the column's scale.
    const guess = scale === 0 ? 'text' : 'base64';
    const line = configLine('encodings', column, guess);
    const message = `Column ${column} has a value that could be text or base64, and it is read as ${guess}. Confirm or correct that with ${line}`;
    notify({ level: 'warn', message });
    return guess === 'text';
  };
}

function declaredDecimal(type: Extract<ColumnType, { kind: 'decimal' }>, declaration: Declaration): ValueReader {
  const { precision, scale } = type;
  const isText = textDetector(scale ?? 0, declaration);

  const scaled = (decimal: Decimal): Decimal => (scale === undefined ? decimal : withScale(decimal, scale));

  function decimalOf(wire: Value): Decimal {
    if (declaration.encoding === 'unsigned') return scaled(UNSIGNED_LONG.read(wire));
    const isBytes = typeof wire === 'string' ? !isText(wire) : wire instanceof Uint8Array;
    if (!isBytes) return scaled(VARIABLE_DECIMAL.read(wire));
    if (scale === undefined) throw new Mismatch('readable without a scale, as in decimal(10,2)');
    return decimalOfBytes(wire, scale);
  }

  function read(wire: Value): Decimal {
    const decimal = decimalOf(wire);
    const { text } = decimal;
    if (!precision || text.length <= precision || text.replace(/^[-0.]+|\D/g, '').length <= precision) return decimal;
    throw new Mismatch(`a decimal of at most ${precision} digits`);
  }

  return { type, read };
}

function declaredUnit({ encoding }: Declaration): Unit | undefined {
  return encoding === 'millis' || encoding === 'micros' || encoding === 'nanos' ? encoding : undefined;
}

/** Reads a column as the type that the user gave it, from its wire value or from what a schema made of that. */
export function readerOfDeclared(type: ColumnType, declaration: Declaration): ValueReader {
  const { column, connector, notify } = declaration;
  switch (type.kind) {
    case 'decimal':
      return declaredDecimal(type, declaration);
    case 'binary':
      return declaration.encoding === 'hex' ? { type, read: bytesOfHex } : BINARY;
    case 'date':
      return connector === 'cassandra' ? CASSANDRA_DATE : DATE;
    case 'time':
      return timeIn(declaredUnit(declaration) ?? timeUnits(column, connector, notify));
    case 'timestamp':
    case 'timestamptz': {
      const onlyUnit = connector === 'cassandra' || connector === 'mongodb' ? 'millis' : undefined;
      return timestampIn(declaredUnit(declaration) ?? onlyUnit ?? timestampUnits(column, notify), type.kind);
    }
    case 'list':
      return orJsonText(listOf(readerOfDeclared(type.element, declaration)));
    case 'map':
      return orJsonText(mapOf(readerOfDeclared(type.value, declaration)));
    case 'string':
    case 'struct':
    case 'unknown':
      return { type: { kind: 'string' }, read: valueToText };
    default:
      return PLAIN[type.kind];
  }
}

/** A JSON column, an hstore and a document's nested value all arrive as text. */
function orJsonText({ type, read }: ValueReader): ValueReader {
  return { type, read: (wire) => read(typeof wire === 'string' ? (tryParseJson(wire) ?? wire) : wire) };
}
