import { printable } from '../print.js';
import type { Outcome } from './deployment.js';
import type { Action, Difference, Step } from './plan.js';

const LONGEST_VALUE = 400;

const VERBS: Readonly<Record<Action, string>> = {
  create: 'create',
  update: 'update',
  restart: 'restart',
  delete: 'delete (with --prune)',
  keep: 'up to date',
  conflict: 'cannot be created',
};

function differenceText({ key, from, to }: Difference): string {
  const [old, next] = [from, to].map((value) =>
    value && value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : value,
  );
  if (to === null) return `- ${key}`;
  return from === null ? `+ ${key} = ${next}` : `~ ${key}: ${old} -> ${next}`;
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

function statements(heading: string, sql: readonly string[]): string[] {
  return sql.length > 0 ? [heading, ...indented(sql.flatMap((statement) => statement.split('\n')))] : [];
}

function paragraph(heading: string, lines: readonly string[]): string {
  return [heading, ...indented(lines)].map(printable).join('\n');
}

export function stepText({ name, action, topics, differences, notes, before, after }: Step): string {
  return paragraph(`${name}: ${VERBS[action]}`, [
    ...Object.entries(topics).map(([table, topic]) => `table ${table} -> topic ${topic}`),
    ...differences.map(differenceText),
    ...notes,
    ...statements('Before apply, run in the database:', before),
    ...statements('After apply, run in the database:', after),
  ]);
}

/** What became of a step, and what is left for the user to do. */
export function outcomeText({ name, action, notes, after }: Step, { status, message }: Outcome): string {
  const advice = [...(action === 'restart' ? [] : notes), ...statements('Now run in the database:', after)];
  return paragraph(`${name}: ${message}`, status === 'done' || action === 'conflict' ? advice : []);
}
