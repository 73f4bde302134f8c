export interface Node {
  type: string;
  text: string;
  line: number;
  hasError: boolean;
  tokens: string[];
  children: Node[];
}

const NAMED = /^(parameter|variable|resource|module)_declaration$/;
const STARTS_WITH_LABEL = /_declaration$|^(object_property|call_expression)$/;

export function declarationsOf(file: Node) {
  return file.children.filter(({ type }) => NAMED.test(type));
}

export const nameOf = (declaration: Node) => declaration.children[0]!.text;

/** The names that a loop or a lambda gives its body. */
export function localsOf({ children: [head] }: Node) {
  return head!.type === 'identifier' ? [head!.text] : head!.children.map(({ text }) => text);
}

function freeNames(node: Node): string[] {
  if (node.type === 'identifier') return [node.text];
  if (node.type === 'for_statement' || node.type === 'lambda_expression') {
    const outer = node.children.slice(1, -1).flatMap(freeNames);
    return [...outer, ...freeNames(node.children.at(-1)!).filter((name) => !localsOf(node).includes(name))];
  }
  const isLabelled = STARTS_WITH_LABEL.test(node.type) && node.children[0]!.type === 'identifier';
  return node.children.slice(isLabelled ? 1 : 0).flatMap(freeNames);
}

/** What the compiler would say of a file's names, in every branch. The grammar checks none of them. */
export function nameFaults(file: Node) {
  const declarations = declarationsOf(file);
  const declared = declarations.map(nameOf);
  const used = new Set(freeNames(file));
  const values = declarations.filter(({ type }) => /^(parameter|variable)/.test(type)).map(nameOf);
  return [
    ...[...used].filter((name) => !declared.includes(name)).map((name) => `${name} is not declared`),
    ...declared.filter((name, at) => declared.indexOf(name) < at).map((name) => `${name} is declared twice`),
    ...values.filter((name) => !used.has(name)).map((name) => `${name} is not used`),
  ];
}
