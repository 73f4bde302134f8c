import { createHash } from 'node:crypto';
import type { Context } from '../../shared/context.js';
import { lastPartOf } from '../../shared/debezium/names.js';
import { assertKnownFormat, FanoutError } from '../../shared/errors.js';

const FORMAT = 1;
const CHANGELOG_SUFFIX = '_changes';
const LONGEST_NAME_BYTES = 150;

/** Where the rows of a table that no config describes come from. Bare values have no topic. */
export interface Origin {
  readonly sourceTable: string;
  readonly topic: string | null;
}

function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8);
}

/** The name itself if it is safe as a folder everywhere. Else a likeness with a hash, so that two never collide. */
export function folderSafe(name: string): string {
  const isPlain = /^[\p{L}\p{N}_]([\p{L}\p{M}\p{N}_.$ -]*[\p{L}\p{M}\p{N}_$-])?$/u.test(name);
  const isDevice = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i.test(name);
  if (isPlain && !isDevice && Buffer.byteLength(name) <= LONGEST_NAME_BYTES) return name;
  return `${name.replace(/\W/g, '_').slice(0, 60)}_${hashOf(name)}`;
}

/** Some file systems take names that differ only in case for one. */
function pathOf(name: string): string {
  return `table-names/${name.toLowerCase()}.json`;
}

async function claim(context: Context, name: string, origin: Origin): Promise<boolean> {
  const objects = await context.objects();
  const neighbours = [name + CHANGELOG_SUFFIX];
  if (name.endsWith(CHANGELOG_SUFFIX)) neighbours.push(name.slice(0, -CHANGELOG_SUFFIX.length));
  for (const neighbour of neighbours) if (await objects.get(pathOf(neighbour))) return false;

  await objects.create(pathOf(name), Buffer.from(JSON.stringify({ format: FORMAT, ...origin })));
  const owner: Origin & { format: unknown } = JSON.parse(String(await objects.get(pathOf(name))));
  assertKnownFormat(`The record of the table name ${name}`, owner.format, FORMAT);
  const sameTopic = owner.topic === origin.topic || owner.topic === null || origin.topic === null;
  return sameTopic && owner.sourceTable === origin.sourceTable;
}

/**
 * The source table's name, unless another topic has it in this storage. The choice is stored, so that later runs
 * neither mix the two nor swap them.
 */
export async function claimTableName(context: Context, origin: Origin): Promise<string> {
  const { sourceTable, topic } = origin;
  const plain = folderSafe(sourceTable);
  if (await claim(context, plain, origin)) return plain;
  const whole = topic && lastPartOf(topic) !== sourceTable ? `${topic}.${sourceTable}` : (topic ?? sourceTable);
  for (const name of [folderSafe(whole.replaceAll('.', '_')), `${plain}_${hashOf(whole)}`]) {
    if (!(await claim(context, name, origin))) continue;
    context.log.warn(`The name ${plain} is taken in this storage, so ${whole} goes to the table ${name}.`, {
      remedy: 'To choose the name yourself, pass --table or list the table in fanout.yaml.',
    });
    return name;
  }
  throw new FanoutError('config', `No free name was found for the table ${whole}.`, {
    remedy: 'Pass --table, or list the table in fanout.yaml.',
  });
}
