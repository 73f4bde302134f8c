import { type ExprNode, evaluateSync, parse } from 'groq-js';
import { openJsonText } from './values/path.js';
import { valueToText } from './values/text.js';
import { Decimal, isList, isRow, mapRow, newRow, pick, type Row, type Value } from './values/value.js';

/** A compiled `where` filter. */
export interface RowFilter {
  /** The columns it reads. */
  readonly columns: readonly string[];
  matches(row: Row): boolean;
}

const EXAMPLE = 'Write a GROQ filter, such as status == "published" && price > 0.';
const NOT_ABOUT_THE_ROW = new Set(['Everything', 'Deref', 'Parameter', 'Parent']);

function* nodesOf(value: unknown): Iterable<ExprNode> {
  if (typeof value !== 'object' || value === null) return;
  if ('type' in value) yield value as ExprNode;
  for (const member of Object.values(value)) yield* nodesOf(member);
}

/** GROQ's numbers are doubles, so a larger whole number stays exact only as text: where the filter quotes it. */
function toGroq(value: Value, literals: ReadonlySet<unknown>): unknown {
  if (typeof value === 'bigint') return literals.has(String(value)) ? String(value) : Number(value);
  if (value instanceof Decimal) return Number(value.text);
  if (value instanceof Uint8Array) return valueToText(value);
  if (isList(value)) return value.map((item) => toGroq(item, literals));
  if (!isRow(value)) return value;
  // groq-js calls this method on every object, so a field of that name would make it throw.
  const members = Object.entries(value).filter(([name]) => name !== 'hasOwnProperty');
  return Object.fromEntries(members.map(([name, member]) => [name, toGroq(member, literals)]));
}

/** Without a filter, every row matches. A row matches only when the filter gives `true`. */
export function compileWhere(filter: string | undefined): RowFilter {
  if (filter === undefined) return { columns: [], matches: () => true };
  const tree = parse(filter);
  const nodes = [...nodesOf(tree)];
  const literals = new Set(nodes.map((node) => node.type === 'Value' && node.value));
  const names = nodes.flatMap((node) =>
    node.type === 'AccessAttribute' && (!node.base || node.base.type === 'This') ? node.name : [],
  );
  const columns = [...new Set(names)];
  return {
    columns,
    matches(row) {
      const root = toGroq(mapRow(pick(columns, row), openJsonText), literals);
      return evaluateSync(tree, { root }).data === true;
    },
  };
}

/** What is wrong with a filter, with the remedy. */
export function whereProblem(filter: string): string | undefined {
  try {
    const nodes = [...nodesOf(parse(filter))];
    if (nodes.some((node) => NOT_ABOUT_THE_ROW.has(node.type))) return `A filter can read only the row. ${EXAMPLE}`;
    const isRounded = (node: ExprNode): boolean =>
      node.type === 'Value' && typeof node.value === 'number' && Math.abs(node.value) > Number.MAX_SAFE_INTEGER;
    if (nodes.some(isRounded)) return 'GROQ would round a number this large. Put it in quotes and compare it with ==.';
    compileWhere(filter).matches(newRow());
    return undefined;
  } catch (error) {
    return `${(error as Error).message.replace(/\.$/, '')}. ${EXAMPLE}`;
  }
}
