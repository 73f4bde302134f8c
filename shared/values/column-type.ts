const PLAIN_KINDS = [
  'boolean',
  'int',
  'long',
  'float',
  'double',
  'string',
  'json',
  'uuid',
  'binary',
  'date',
  'time',
  'timestamp',
  'timestamptz',
] as const;

/** Iceberg's types, plus `json` (a string that holds JSON text) and `unknown` (only nulls seen so far). */
export type ColumnType =
  | { readonly kind: (typeof PLAIN_KINDS)[number] | 'unknown' }
  /** Without a precision and scale when the source fixes none. The precision may exceed Iceberg's 38. */
  | { readonly kind: 'decimal'; readonly precision?: number; readonly scale?: number }
  | { readonly kind: 'list'; readonly element: ColumnType }
  /** String keys. */
  | { readonly kind: 'map'; readonly value: ColumnType }
  | { readonly kind: 'struct'; readonly fields: readonly Column[] };

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  /** The type was guessed from the values, so the next change may show another. */
  readonly inferred?: boolean;
}

/** Reads a type name such as `long`, `decimal(10,2)` or `list<string>`. Undefined when it is none. */
export function parseColumnType(name: string): ColumnType | undefined {
  const text = name.trim().toLowerCase();
  const kind = PLAIN_KINDS.find((plain) => plain === text);
  if (kind) return { kind };
  if (/^fixed\[\d+\]$/.test(text)) return { kind: 'binary' };
  if (text === 'decimal') return { kind: 'decimal' };
  const decimal = /^decimal\(\s*([1-9]\d*)\s*,\s*(\d+)\s*\)$/.exec(text);
  if (decimal) {
    const [precision, scale] = [Number(decimal[1]), Number(decimal[2])];
    return scale <= precision ? { kind: 'decimal', precision, scale } : undefined;
  }
  const [, container, inner] = /^(list<|map<\s*string\s*,)(.+)>$/.exec(text) ?? [];
  const element = inner === undefined ? undefined : parseColumnType(inner);
  if (!element) return undefined;
  return container === 'list<' ? { kind: 'list', element } : { kind: 'map', value: element };
}

export function formatColumnType(type: ColumnType): string {
  switch (type.kind) {
    case 'decimal':
      return type.precision === undefined ? 'decimal' : `decimal(${type.precision},${type.scale ?? 0})`;
    case 'list':
      return `list<${formatColumnType(type.element)}>`;
    case 'map':
      return `map<string,${formatColumnType(type.value)}>`;
    case 'struct':
      return `struct<${type.fields.map((field) => `${field.name}:${formatColumnType(field.type)}`).join(',')}>`;
    default:
      return type.kind;
  }
}
