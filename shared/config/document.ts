import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import type { z } from 'zod';
import { FanoutError } from '../errors.js';
import type { Report } from './fields.js';

export type Environment = Readonly<Record<string, string | undefined>>;

type Path = readonly PropertyKey[];
type Container = Record<PropertyKey, unknown>;

// `${NAME}` or `${NAME:-default}`; `$${` is a literal `${`.
const REFERENCE = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

const BRACE_ADVICE = 'Put quotes around a value that holds { }, such as "{slug}" or an environment variable.';

/** The environment variables that a value of the config reads. */
export function variablesIn(written: string): string[] {
  return [...written.matchAll(REFERENCE)].flatMap(([, escaped, name]) => (escaped || !name ? [] : name));
}

function isContainer(value: unknown): value is Container {
  return typeof value === 'object' && value !== null;
}

/** A config's YAML as plain data, with the line of each key, and the faults found in it so far. */
export class ConfigDocument {
  readonly data: unknown;
  readonly references = new Map<string, string>();
  private readonly lines = new LineCounter();
  private readonly yaml: Document;
  private readonly faults: { line: number; key: string; message: string }[] = [];

  constructor(
    text: string,
    private readonly file: string,
  ) {
    // Pretty errors quote the line, which may hold a secret.
    const options = { lineCounter: this.lines, prettyErrors: false, merge: true, logLevel: 'silent' } as const;
    this.yaml = parseDocument(text, options);
    const [error] = this.yaml.errors;
    if (error) {
      const { line } = this.lines.linePos(error.pos[0]);
      const braces = /\$\{|[/:]\{\w/.test(text.split('\n')[line - 1] ?? '');
      const advice = braces ? BRACE_ADVICE : 'Check the indentation (spaces only), quotes and brackets.';
      this.faults.push({ line, key: '', message: `This is not valid YAML: ${error.message}. ${advice}` });
      throw this.error();
    }
    try {
      // A copy, so that the places an alias stands for are filled one by one.
      this.data = JSON.parse(JSON.stringify(this.yaml.toJS() ?? {}));
    } catch (cause) {
      this.report([], `An alias is wrong (${(cause as Error).message}). Define its anchor above it.`);
      throw this.error();
    }
  }

  /** Keeps the first fault of each key: later ones follow from it. */
  readonly report: Report = (path, message) => {
    const key = path.join('.');
    if (!this.faults.some((fault) => fault.key === key)) this.faults.push({ line: this.lineOf(path), key, message });
  };

  override(key: string, value: string): void {
    if (isContainer(this.data)) this.data[key] = value.replaceAll('${', () => '$${');
  }

  /** Fills in references after parsing, so that no value of a variable can change the config's structure. */
  readEnvironment(env: Environment, container: unknown = this.data, parent: readonly string[] = []): void {
    if (!isContainer(container)) return;
    for (const [key, value] of Object.entries(container)) {
      const path = [...parent, key];
      if (typeof value === 'string') container[key] = this.fill(value, path, env);
      else this.readEnvironment(env, value, path);
    }
  }

  /**
   * Mends what YAML and the environment cannot type: `lake:` with nothing after it, a number or flag from a variable,
   * and digits where text is meant. True if it changed anything.
   */
  adaptTo(issues: readonly z.core.$ZodIssue[], prefix: Path = []): boolean {
    const adapted = issues.map((issue) => {
      const path = [...prefix, ...issue.path];
      if (issue.code === 'invalid_union') return issue.errors.some((option) => this.adaptTo(option, path));
      const parent = path.slice(0, -1).reduce((value, key) => (isContainer(value) ? value[key] : value), this.data);
      const key = path.at(-1);
      if (issue.code !== 'invalid_type' || key === undefined || !isContainer(parent)) return false;
      const value = this.adapt(parent[key], issue.expected, path);
      if (value !== undefined) parent[key] = value;
      return value !== undefined;
    });
    return adapted.includes(true);
  }

  throwIfFaulty(): void {
    if (this.faults.length > 0) throw this.error();
  }

  error(): FanoutError {
    const lines = this.faults
      .toSorted((a, b) => a.line - b.line)
      .map(({ line, key, message }) => `${this.file}:${line}: ${key && `${key}: `}${message}`);
    return new FanoutError('config', lines.join('\n'));
  }

  private adapt(value: unknown, expected: string, path: Path): unknown {
    if (value === null) return expected === 'object' || expected === 'record' ? {} : undefined;
    if (typeof value === 'number' && expected === 'string') {
      const node = this.yaml.getIn(path, true);
      return isScalar(node) ? node.source : String(value);
    }
    if (typeof value !== 'string') return undefined;
    if (expected === 'number' && /^-?\d+(\.\d+)?$/.test(value)) return Number(value);
    return expected === 'boolean' && /^(true|false)$/.test(value) ? value === 'true' : undefined;
  }

  private fill(written: string, path: readonly string[], env: Environment): string {
    if (variablesIn(written).length > 0) this.references.set(path.join('.'), written);
    return written.replace(REFERENCE, (reference, escaped: string, name: string, fallback: string | undefined) => {
      if (escaped) return reference.slice(1);
      const value = env[name] || fallback;
      if (value === undefined) {
        this.report(path, `The environment variable ${name} is not set. Set it, or write \${${name}:-default}.`);
      } else if (value.startsWith('@Microsoft.KeyVault(')) {
        const remedy = "Check that the secret exists and that the app's identity may read it.";
        this.report(path, `${name} is a Key Vault reference that Azure did not resolve. ${remedy}`);
      }
      return value ?? '';
    });
  }

  /** The line of the key, or of its nearest parent that the file has. */
  private lineOf(path: Path): number {
    let node: unknown = this.yaml.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node) ? node.items.find(({ key }) => String(key) === String(step)) : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const place = pair?.key ?? node;
      if (isNode(place) && place.range) offset = place.range[0];
    }
    return Math.max(1, this.lines.linePos(offset).line);
  }
}
