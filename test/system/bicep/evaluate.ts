// Works out what the templates would deploy. It knows only the Bicep that they use, and throws on anything else.
import { createHash } from 'node:crypto';
import { dirname, join } from 'node:path';
import { declarationsOf, localsOf, type Node, nameOf } from './names.js';

const hash = (parts: string[]) => createHash('sha256').update(parts.join('\n')).digest('hex');

const FUNCTIONS = {
  empty: (value) => Object.keys(value).length === 0,
  guid: (...parts) => hash(parts).slice(0, 32),
  items: (object) => Object.entries(object).map(([key, value]) => ({ key, value })),
  listKeys: (id) => ({
    primaryConnectionString: `Endpoint=sb://hubs.invalid/;SharedAccessKeyName=${id.split('/').at(-1)};SharedAccessKey=key`,
  }),
  resourceGroup: () => ({ id: '/group', location: 'westeurope' }),
  shallowMerge: (objects) => Object.assign({}, ...objects),
  subscription: () => ({ tenantId: 'tenant' }),
  subscriptionResourceId: (_type, name) => name,
  take: (text, length) => text.slice(0, length),
  toObject: (list, key, value) => Object.fromEntries(list.map((item) => [key(item), value(item)])),
  union: (...objects) => Object.assign({}, ...objects),
  uniqueString: (...parts) => hash(parts).slice(0, 13),
};

/** The properties that Azure fills in, by resource type. */
const READ_ONLY = {
  'Microsoft.ManagedIdentity/userAssignedIdentities': () => ({ principalId: 'app-principal', clientId: 'app-client' }),
  'Microsoft.Insights/components': () => ({ ConnectionString: 'InstrumentationKey=insights' }),
  'Microsoft.Storage/storageAccounts': (name) => ({ primaryEndpoints: { blob: `https://${name}.blob.invalid/` } }),
  'Microsoft.Web/sites': (name) => ({ defaultHostName: `${name}.invalid` }),
};

const IS_OF_TYPE = {
  string: (value) => typeof value === 'string',
  int: Number.isInteger,
  bool: (value) => typeof value === 'boolean',
  array: Array.isArray,
  object: (value) => value?.constructor === Object,
};

const MEETS_DECORATOR = {
  description: () => true,
  allowed: (value, allowed) => allowed.includes(value),
  minLength: (value, least) => value.length >= least,
  maxLength: (value, most) => value.length <= most,
  minValue: (value, least) => value >= least,
  maxValue: (value, most) => value <= most,
};

function member(object, name, { line, text }: Node) {
  if (object === undefined || !Object.hasOwn(object, name))
    throw new Error(`line ${line}: nothing called ${name} in ${text}`);
  return object[name];
}

/** `make` turns the body of a resource or module into what its name stands for. */
function evaluate(node: Node, lookUp, make = (body) => body) {
  const [first, second, third] = node.children as [Node, Node, Node];
  const resolve = (child: Node) => evaluate(child, lookUp);
  const within = (values) => (name) =>
    localsOf(node).includes(name) ? values[localsOf(node).indexOf(name)] : lookUp(name);
  const kinds = {
    identifier: () => lookUp(node.text),
    number: () => Number(node.text),
    boolean: () => node.text === 'true',
    null: () => null,
    string: () => node.children.map(resolve).join(''),
    string_content: () => node.text,
    interpolation: () => resolve(first),
    parenthesized_expression: () => resolve(first),
    array: () => node.children.map(resolve),
    object: () => make(Object.fromEntries(node.children.map(resolve))),
    object_property: () => [first.type === 'string' ? resolve(first) : first.text, resolve(second)],
    member_expression: () => member(resolve(first), second.text, node),
    subscript_expression: () => member(resolve(first), resolve(second), node),
    call_expression: () => member(FUNCTIONS, first.text, node)(...second.children.map(resolve)),
    unary_expression: () => member({ '!': !resolve(first) }, node.tokens[0], node),
    binary_expression: () => member({ '||': resolve(first) || resolve(second) }, node.tokens[0], node),
    ternary_expression: () => resolve(resolve(first) ? second : third),
    lambda_expression: () => (item) => evaluate(second, within([item])),
    for_statement: () => resolve(second).map((item, index) => evaluate(third, within([item, index]), make)),
    if_statement: () => (resolve(first) ? evaluate(second, lookUp, make) : undefined),
  };
  return member(kinds, node.type, node)();
}

function checked(file: Node, declaration: Node, value) {
  const before = file.children[file.children.indexOf(declaration) - 1];
  const rules = before?.type === 'decorators' ? before.children.map(({ children }) => children[0]!) : [];
  const meets = ({ children: [name, args] }: Node) =>
    MEETS_DECORATOR[name!.text](
      value,
      evaluate(args!.children[0]!, () => {}),
    );
  if (IS_OF_TYPE[declaration.children[1]!.text](value) && rules.every(meets)) return value;
  throw new Error(`line ${declaration.line}: ${nameOf(declaration)} cannot be ${JSON.stringify(value)}`);
}

function resourceOf(typeAndVersion: string, body) {
  const [type] = typeAndVersion.split('@');
  const path = body.parent ? `${body.parent.path}/${body.name}` : body.name;
  if (path.split('/').length !== type!.split('/').length - 1) throw new Error(`${path} cannot name a ${type}`);
  return {
    ...body,
    type,
    path,
    id: `${type}/${path}`,
    properties: { ...body.properties, ...READ_ONLY[type]?.(body.name) },
  };
}

/** Throws on a parameter that is missing, unknown or of the wrong type, and on an output that a module lacks. */
export function deploy(files: Record<string, Node>, path: string, parameters: Record<string, unknown>) {
  const file = files[path]!;
  const declarations = new Map(declarationsOf(file).map((declaration) => [nameOf(declaration), declaration]));
  const unknown = Object.keys(parameters).find((name) => declarations.get(name)?.type !== 'parameter_declaration');
  if (unknown) throw new Error(`${path} has no parameter ${unknown}`);
  const resources = [];
  const values = new Map();

  function define(declaration: Node) {
    const [, second, third] = declaration.children as [Node, Node, Node];
    if (declaration.type === 'variable_declaration') return evaluate(second, lookUp);
    if (declaration.type === 'parameter_declaration') {
      return checked(file, declaration, parameters[nameOf(declaration)] ?? (third && evaluate(third, lookUp)));
    }
    const target = evaluate(second, lookUp);
    return evaluate(third, lookUp, (body) => {
      if (declaration.type === 'module_declaration') {
        const module = deploy(files, join(dirname(path), target), body.params);
        resources.push(...module.resources);
        return module;
      }
      const resource = resourceOf(target, body);
      if (!declaration.tokens.includes('existing')) resources.push(resource);
      return resource;
    });
  }

  function lookUp(name: string) {
    if (!values.has(name)) values.set(name, define(declarations.get(name)!));
    return values.get(name);
  }

  for (const name of declarations.keys()) lookUp(name);
  const outputs = file.children
    .filter(({ type }) => type === 'output_declaration')
    .map((output) => [nameOf(output), checked(file, output, evaluate(output.children[2]!, lookUp))]);
  return { resources, outputs: Object.fromEntries(outputs) };
}
