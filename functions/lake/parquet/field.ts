import type { Column, ColumnType } from '../../../shared/values/column-type.js';

const MOST_DECIMAL_DIGITS = 38;

/** A column of an Iceberg table. The fields nested in it take the ids that follow its own, depth first. */
export interface Field {
  readonly id: number;
  readonly name: string;
  readonly type: ColumnType;
}

function canBeStruct(fields: readonly Column[]): boolean {
  const names = new Set(fields.map(({ name }) => name.toLowerCase()));
  return names.size > 0 && names.size === fields.length && !names.has('');
}

/** The type as files hold it. What some engine cannot read as itself is text. */
export function storedType(type: ColumnType): ColumnType {
  const isText =
    ['json', 'uuid', 'unknown'].includes(type.kind) ||
    (type.kind === 'struct' && !canBeStruct(type.fields)) ||
    (type.kind === 'decimal' && !fitsIceberg(type.precision, type.scale));
  return isText ? { kind: 'string' } : type;
}

function fitsIceberg(precision: number | undefined, scale = 0): boolean {
  return precision !== undefined && precision <= MOST_DECIMAL_DIGITS && scale >= 0 && scale <= precision;
}

function membersOf(type: ColumnType): readonly Column[] {
  if (type.kind === 'list') return [{ name: 'element', type: type.element }];
  if (type.kind !== 'map') return type.kind === 'struct' ? type.fields : [];
  return [
    { name: 'key', type: { kind: 'string' } },
    { name: 'value', type: type.value },
  ];
}

export function idsTakenBy(type: ColumnType): number {
  return membersOf(storedType(type)).reduce((sum, member) => sum + idsTakenBy(member.type), 1);
}

export function nestedFields({ id, type }: Field): Field[] {
  let next = id + 1;
  return membersOf(storedType(type)).map((member) => {
    const field = { id: next, name: member.name, type: member.type };
    next += idsTakenBy(member.type);
    return field;
  });
}
