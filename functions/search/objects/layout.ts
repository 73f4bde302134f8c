import type { Column, ColumnType } from '../../../shared/values/column-type.js';
import { isText, type Property, type PropertyType } from '../indexes/search-index.js';
import { OWN, propertyName } from './names.js';

/** A double holds any decimal of this many digits, and gives the same digits back. */
const EXACT_DIGITS = 15;

/** How one column is stored. It never changes, since Weaviate cannot change a property. */
export interface Field {
  readonly column: string;
  /** The column's type when the field was made; for a list, that of its items. */
  readonly source: ColumnType;
  readonly property: Property;
  /** For a number kept as text: the property that holds the nearest double, for ranges and sorting. */
  readonly nearest?: string;
}

export type Layout = readonly Field[];

const PROPERTY_TYPES: Partial<Record<ColumnType['kind'], PropertyType>> = {
  boolean: 'boolean',
  int: 'int',
  float: 'number',
  double: 'number',
  long: 'token',
  uuid: 'token',
  time: 'token',
  binary: 'opaque',
  date: 'date',
  timestamp: 'date',
  timestamptz: 'date',
};

function isNumeric({ kind }: ColumnType): boolean {
  return ['int', 'long', 'float', 'double', 'decimal'].includes(kind);
}

function propertyType(type: ColumnType): PropertyType {
  if (type.kind !== 'decimal') return PROPERTY_TYPES[type.kind] ?? 'words';
  return (type.precision ?? Infinity) <= EXACT_DIGITS ? 'number' : 'token';
}

function shapeOf({ type, inferred }: Column, isKey: boolean): { source: ColumnType; list: boolean } {
  const list = type.kind === 'list' && !['list', 'map', 'struct'].includes(type.element.kind);
  const source = list ? type.element : type;
  if (!inferred || !isNumeric(source)) return { source, list };
  // A guessed whole number may have a fraction in the next row, and a guessed key may grow to 64 bits.
  return { source: { kind: isKey ? 'long' : 'double' }, list };
}

function isKnown(type: ColumnType): boolean {
  return type.kind === 'list' ? isKnown(type.element) : type.kind !== 'unknown';
}

export function propertiesOf(layout: Layout): Property[] {
  const ofField = ({ property, column, source, nearest }: Field): Property[] => [
    { ...property, note: JSON.stringify({ column, source, nearest }) },
    ...(nearest ? [{ name: nearest, type: 'number' as const, list: property.list }] : []),
  ];
  return [...layout.flatMap(ofField), ...Object.values(OWN)];
}

/** The reverse of `propertiesOf`, for an app whose state does not know the collection. */
export function layoutOf(properties: readonly Property[]): Layout {
  return properties.flatMap(({ note, ...property }) =>
    note?.startsWith('{"column":') ? { ...JSON.parse(note), property } : [],
  );
}

export interface TableShape {
  readonly columns: readonly Column[];
  readonly keyColumns: readonly string[];
}

/**
 * Adds a field for each column that has none, and gives the same layout back when all have. A property that the
 * collection has already keeps its type.
 */
export function extendLayout(layout: Layout, shape: TableShape, existing: readonly Property[] = []): Layout {
  const added = shape.columns.filter(
    ({ name, type }) => isKnown(type) && !layout.some(({ column }) => column === name),
  );
  if (added.length === 0) return layout;
  const taken = new Set(propertiesOf(layout).map(({ name }) => name.toLowerCase()));
  const take = (wanted: string): string => {
    const name = propertyName(wanted, taken);
    taken.add(name.toLowerCase());
    return name;
  };
  // Columns whose names are legal choose first, so that they keep them.
  const isMapped = ({ name }: Column): number => Number(propertyName(name, new Set()) !== name);
  const names = new Map(
    added.toSorted((a, b) => isMapped(a) - isMapped(b)).map((column) => [column, take(column.name)]),
  );

  const fields = added.map((column): Field => {
    const { source, list } = shapeOf(column, shape.keyColumns.includes(column.name));
    const name = names.get(column) ?? column.name;
    const property = existing.find((known) => known.name === name) ?? { name, type: propertyType(source), list };
    const nearest = isNumeric(source) && isText(property.type) ? take(`${name}_number`) : undefined;
    return { column: column.name, source, property, nearest };
  });
  return [...layout, ...fields];
}
