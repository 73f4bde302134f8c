import * as arrow from 'apache-arrow';
import { type Field, nestedFields, storedType } from './field.js';

const FIELD_ID = 'PARQUET:field_id';
const { MICROSECOND } = arrow.TimeUnit;

export function arrowType(field: Field): arrow.DataType {
  const type = storedType(field.type);
  const nested = nestedFields(field).map((member, at) => arrowField(member, type.kind !== 'map' || at > 0));
  switch (type.kind) {
    case 'boolean':
      return new arrow.Bool();
    case 'int':
      return new arrow.Int32();
    case 'long':
      return new arrow.Int64();
    case 'float':
      return new arrow.Float32();
    case 'double':
      return new arrow.Float64();
    case 'decimal':
      return new arrow.Decimal(type.scale ?? 0, type.precision ?? 0, 128);
    case 'binary':
      return new arrow.Binary();
    case 'date':
      return new arrow.DateDay();
    case 'time':
      return new arrow.TimeMicrosecond();
    case 'timestamp':
      return new arrow.Timestamp(MICROSECOND);
    case 'timestamptz':
      return new arrow.Timestamp(MICROSECOND, 'UTC');
    case 'list':
      return new arrow.List(nested[0] as arrow.Field);
    case 'map':
      return new arrow.Map_(new arrow.Field('key_value', new arrow.Struct<arrow.TypeMap>(nested) as never, false));
    case 'struct':
      return new arrow.Struct(nested);
    default:
      return new arrow.Utf8();
  }
}

export function arrowField(field: Field, nullable = true): arrow.Field {
  return new arrow.Field(field.name, arrowType(field), nullable, new Map([[FIELD_ID, String(field.id)]]));
}

export function fieldIdOf(field: arrow.Field): number {
  return Number(field.metadata.get(FIELD_ID));
}

function sameLayout(a: arrow.DataType, b: arrow.DataType | undefined): boolean {
  if (a.typeId !== b?.typeId || a.ArrayType !== b.ArrayType) return false;
  return (a.children ?? []).every((child, at) => sameLayout(child.type, b.children[at]?.type));
}

/** Whether the buffers of a column that was read can be copied into the field as they are. */
export function hasLayoutOf(data: arrow.Data, field: Field): boolean {
  return sameLayout(arrowType(field), data.type);
}
