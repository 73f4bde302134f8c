import { isList, isRow, newRow, type Row, type Value } from '../../values/value.js';
import { malformed } from '../faults.js';
import type { Schema } from '../wire/schema.js';

// A named type can be used twice in the next, and that twice in the next, so a short schema can describe a huge one.
const MOST_PARTS = 100_000;

type Shape =
  | { readonly kind: 'null' | 'boolean' | 'int' | 'long' | 'float' | 'double' | 'bytes' | 'string' }
  | { readonly kind: 'fixed'; readonly size: number }
  | { readonly kind: 'enum'; readonly symbols: readonly Value[] }
  | { readonly kind: 'array' | 'map'; readonly items: AvroType }
  | { readonly kind: 'union'; readonly branches: readonly AvroType[] }
  | { readonly kind: 'record'; readonly fields: readonly (readonly [string, AvroType])[] };

/** How to read an Avro value, and the Connect schema that the converter made it from. */
export type AvroType = Shape & { readonly schema: Schema; readonly parts: number };

const PRIMITIVES = new Map(
  (
    [
      ['null', 'string'],
      ['boolean', 'boolean'],
      ['int', 'int32'],
      ['long', 'int64'],
      ['float', 'float'],
      ['double', 'double'],
      ['bytes', 'bytes'],
      ['string', 'string'],
    ] as const
  ).map(([kind, type]): [Value, AvroType] => [kind, { kind, schema: { type }, parts: 1 }]),
);

/** For schemas that have Avro's logical types without Connect's names. */
const LOGICAL_NAMES = new Map<Value | undefined, string>([
  ['decimal', 'org.apache.kafka.connect.data.Decimal'],
  ['uuid', 'io.debezium.data.Uuid'],
  ['date', 'io.debezium.time.Date'],
  ['time-millis', 'io.debezium.time.Time'],
  ['time-micros', 'io.debezium.time.MicroTime'],
  ['timestamp-millis', 'io.debezium.time.Timestamp'],
  ['timestamp-micros', 'io.debezium.time.MicroTimestamp'],
  ['local-timestamp-millis', 'io.debezium.time.Timestamp'],
  ['local-timestamp-micros', 'io.debezium.time.MicroTimestamp'],
]);

function invalid(problem: string): Error {
  return malformed(`The Avro schema ${problem}.`);
}

function withConnectDetails(type: AvroType, node: Row): AvroType {
  const { 'connect.name': name, 'connect.parameters': parameters } = node;
  const ofDecimal = { scale: node.scale ?? null, 'connect.decimal.precision': node.precision ?? null };
  const schema: Schema = {
    ...type.schema,
    name: typeof name === 'string' ? name : (LOGICAL_NAMES.get(node.logicalType) ?? type.schema.name),
    parameters: isRow(parameters) ? parameters : newRow(ofDecimal),
    default: defaultOf(node['connect.default'], type),
  };
  return { ...type, schema };
}

function defaultOf(written: Value | undefined, { kind }: AvroType): Value | undefined {
  return kind === 'bytes' && typeof written === 'string' ? Buffer.from(written, 'latin1') : written;
}

function made(shape: Shape, schema: Schema, inner: readonly AvroType[] = []): AvroType {
  const parts = inner.reduce((sum, type) => sum + type.parts, 1);
  if (parts > MOST_PARTS) throw invalid('is too large');
  return { ...shape, schema, parts };
}

/** Reads Avro schemas. A later one may use the names that an earlier one defined, as registry references do. */
export class AvroSchemas {
  private readonly named = new Map<string, AvroType>();

  read(node: Value | undefined, namespace = ''): AvroType {
    if (typeof node === 'string') return this.byName(node, namespace);
    if (isList(node)) return this.union(node, namespace);
    if (!isRow(node)) throw invalid('has a part without a type');
    if (node.type !== 'record' && node.type !== 'enum' && node.type !== 'fixed') {
      return withConnectDetails(this.unnamed(node, namespace), node);
    }
    if (typeof node.name !== 'string') throw invalid('has a named type without a name');
    const space = typeof node.namespace === 'string' ? node.namespace : namespace;
    const name = node.name.includes('.') || space === '' ? node.name : `${space}.${node.name}`;
    const type = withConnectDetails(this.definition(node, name), node);
    this.named.set(name, type);
    return type;
  }

  private byName(name: string, namespace: string): AvroType {
    const type = PRIMITIVES.get(name) ?? this.named.get(`${namespace}.${name}`) ?? this.named.get(name);
    if (!type) throw invalid('uses a type that it does not define first');
    return type;
  }

  private union(nodes: readonly Value[], namespace: string): AvroType {
    const branches = nodes.map((branch) => this.read(branch, namespace));
    const [only, another] = branches.filter(({ kind }) => kind !== 'null');
    if (!only || another) throw invalid('has a union that is not one type or null, which Debezium never writes');
    return made({ kind: 'union', branches }, only.schema, branches);
  }

  private unnamed(node: Row, namespace: string): AvroType {
    const kind = node.type;
    if (kind !== 'array' && kind !== 'map') return this.read(kind, namespace);
    const items = this.read(node.items ?? node.values, namespace);
    const keys = kind === 'map' ? { type: 'string' } : undefined;
    return made({ kind, items }, { type: kind, items: items.schema, keys }, [items]);
  }

  private definition({ type, size, symbols, fields: nodes }: Row, name: string): AvroType {
    if (type === 'fixed' && typeof size === 'number') return made({ kind: 'fixed', size }, { type: 'bytes' });
    if (type === 'enum' && isList(symbols)) return made({ kind: 'enum', symbols }, { type: 'string' });
    if (!isList(nodes)) throw invalid('has a named type that is not complete');
    const fields = nodes.map((field) => {
      if (!isRow(field) || typeof field.name !== 'string') throw invalid('has a field without a name');
      return [field.name, this.read(field.type, name.slice(0, Math.max(name.lastIndexOf('.'), 0)))] as const;
    });
    const schema = { type: 'struct', name, fields: new Map(fields.map(([field, part]) => [field, part.schema])) };
    return made(
      { kind: 'record', fields },
      schema,
      fields.map(([, part]) => part),
    );
  }
}
