import {
  type Collection,
  canonicalDate,
  isText,
  type Properties,
  type Property,
  type Scalar,
} from '../search-index.js';

export interface WeaviateProperty {
  readonly name: string;
  readonly dataType: readonly string[];
  readonly description?: string;
  readonly tokenization?: string;
  readonly indexFilterable?: boolean;
  readonly indexSearchable?: boolean;
  readonly moduleConfig?: object;
}

export interface WeaviateClass {
  readonly class: string;
  readonly description?: string;
  readonly properties?: readonly WeaviateProperty[] | null;
  readonly multiTenancyConfig?: { readonly enabled?: boolean };
  readonly vectorizer?: string;
  /** By name. The clients make a collection with one called `default`. */
  readonly vectorConfig?: Readonly<Record<string, { readonly vectorizer: object }>>;
}

function toWeaviateProperty({ name, type, list, note }: Property, { vectorizer }: Collection): WeaviateProperty {
  return {
    name,
    description: note,
    dataType: [(isText(type) ? 'text' : type) + (list ? '[]' : '')],
    ...(isText(type) && {
      tokenization: type === 'words' ? 'word' : 'field',
      indexSearchable: type === 'words',
      indexFilterable: type !== 'opaque',
    }),
    // Without `skip`, a batch write embeds again whenever any text property changes.
    moduleConfig: vectorizer && {
      [vectorizer.module]: { skip: name !== vectorizer.property, vectorizePropertyName: false },
    },
  };
}

/** A collection that someone else made may have vectorizers of its own, and keys and digests would spoil its vectors. */
export function toAddedProperty(property: Property, wanted: Collection, existing: WeaviateClass): WeaviateProperty {
  const declared = toWeaviateProperty(property, wanted);
  const named = Object.values(existing.vectorConfig ?? {}).flatMap(({ vectorizer }) => Object.keys(vectorizer));
  const modules = [existing.vectorizer ?? 'none', ...named].filter((module) => module !== 'none');
  if (wanted.vectorizer || property.type === 'words' || modules.length === 0) return declared;
  return { ...declared, moduleConfig: Object.fromEntries(modules.map((module) => [module, { skip: true }])) };
}

export function toWeaviateClass(collection: Collection): object {
  const { name, note, multiTenant, vectorizer, properties } = collection;
  return {
    class: name,
    description: note,
    vectorizer: vectorizer?.module ?? 'none',
    moduleConfig: vectorizer && { [vectorizer.module]: { vectorizeClassName: false, ...vectorizer.options } },
    multiTenancyConfig: { enabled: multiTenant, autoTenantCreation: multiTenant, autoTenantActivation: multiTenant },
    properties: properties.map((property) => toWeaviateProperty(property, collection)),
  };
}

function fromWeaviateProperty({ name, dataType: [written = ''], description, ...indexes }: WeaviateProperty): Property {
  const [known, type] = [{ name, list: written.endsWith('[]'), note: description }, written.replace('[]', '')];
  if (type === 'int' || type === 'number' || type === 'boolean' || type === 'date') return { ...known, type };
  if (type === 'text' && indexes.indexSearchable) return { ...known, type: 'words' };
  return { ...known, type: indexes.indexFilterable ? 'token' : 'opaque' };
}

export function fromWeaviateClass(found: WeaviateClass): Collection {
  return {
    name: found.class,
    note: found.description ?? '',
    multiTenant: found.multiTenancyConfig?.enabled ?? false,
    properties: (found.properties ?? []).map(fromWeaviateProperty),
  };
}

/** Leaves out nulls, and puts back the zeros that Weaviate trims from the fraction of a date. */
export function fromWeaviateValues(values: object | null | undefined, schema: readonly Property[]): Properties {
  const entries = Object.entries(values ?? {}).filter(
    ([, value]) => (value !== null && value?.length !== 0) || value === '',
  );
  return Object.fromEntries(
    entries.map(([name, value]: [string, Scalar | Scalar[]]) => {
      if (!schema.some((property) => property.name === name && property.type === 'date')) return [name, value];
      const restore = (date: Scalar): string => canonicalDate(String(date));
      return [name, Array.isArray(value) ? value.map(restore) : restore(value)];
    }),
  );
}
