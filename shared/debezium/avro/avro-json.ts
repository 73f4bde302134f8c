import { isList, isRow, mapRow, type Row, type Value } from '../../values/value.js';
import type { AvroType } from './avro-type.js';

// Avro's JSON encoding, which its console consumers print, wraps each optional value in the name of its type, and
// writes bytes as Latin-1 text.

const BRANCH = /^(?:boolean|int|long|float|double|string|bytes|array|map|Value|\w+(?:\.\w+)+)$/;

function soleName(row: Row): string | undefined {
  let sole: string | undefined;
  for (const name in row) {
    if (sole !== undefined) return undefined;
    sole = name;
  }
  return sole;
}

export function readAvroJson(type: AvroType | undefined, json: Value): Value {
  if (!type) return json;
  if (typeof json === 'string')
    return type.kind === 'bytes' || type.kind === 'fixed' ? Buffer.from(json, 'latin1') : json;
  if (isList(json)) return type.kind === 'array' ? json.map((item) => readAvroJson(type.items, item)) : json;
  if (!isRow(json)) return json;
  if (type.kind === 'map') return mapRow(json, (member) => readAvroJson(type.items, member));
  if (type.kind === 'record') {
    const fields = new Map(type.fields);
    return mapRow(json, (member, name) => readAvroJson(fields.get(name), member));
  }
  const branch = type.kind === 'union' ? type.branches.find(({ kind }) => kind !== 'null') : undefined;
  return branch ? readAvroJson(branch, Object.values(json)[0] ?? null) : json;
}

/** Whether an envelope without a schema is in this encoding. */
export function isAvroJson({ before, after }: Row): boolean {
  const row = after ?? before;
  if (!isRow(row)) return false;
  const name = soleName(row);
  return name !== undefined && /(?:^|\.)Value$/.test(name) && isRow(row[name]);
}

/** Takes the wrappers off where no schema is at hand. Bytes that are not optional stay text. */
export function withoutBranchNames(json: Value): Value {
  if (isList(json)) return json.map(withoutBranchNames);
  if (!isRow(json)) return json;
  const branch = soleName(json);
  if (branch === undefined || !BRANCH.test(branch)) return mapRow(json, withoutBranchNames);
  const value = json[branch] ?? null;
  if (branch === 'bytes' && typeof value === 'string') return Buffer.from(value, 'latin1');
  return isRow(value) ? mapRow(value, withoutBranchNames) : withoutBranchNames(value);
}
