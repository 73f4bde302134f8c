import type { Config, Table } from '../../shared/config/config.js';
import type { Context } from '../../shared/context.js';
import { classify, type FanoutError } from '../../shared/errors.js';
import type { Check, Job, SinkDefinition } from '../../shared/sink.js';

const COMPACT_EVERY_SECONDS = 60;
const CLEAN_EVERY_SECONDS = 1800;

const tasks = () => import('./tasks.js');

function lakeTables(config: Config): Table[] {
  return [...config.tables.values()].filter((table) => table.lake);
}

/** One table's trouble does not hold up the others. The first failure is thrown at the end. */
function forEachTable(task: 'merge' | 'mergeUnlessTaken' | 'compact' | 'clean'): (context: Context) => Promise<void> {
  return async (context) => {
    const failures: FanoutError[] = [];
    for (const table of lakeTables(context.config)) {
      await (await tasks())
        [task](context, table)
        .catch((error) => failures.push(classify(error, `Table ${table.name}`)));
    }
    for (const { message, remedy } of failures.slice(1)) context.log.error(message, { remedy });
    if (failures[0]) throw failures[0];
  };
}

function jobs(config: Config): Job[] {
  // Without a config file, tables appear as the run meets them.
  if (config.file !== undefined && lakeTables(config).length === 0) return [];
  const merging = { run: forEachTable('mergeUnlessTaken'), drain: forEachTable('merge') };
  return [
    { name: 'lake-merge', everySeconds: Math.max(1, config.lake.mergeEvery / 1000), ...merging },
    { name: 'lake-compact', everySeconds: COMPACT_EVERY_SECONDS, run: forEachTable('compact') },
    { name: 'lake-clean', everySeconds: CLEAN_EVERY_SECONDS, run: forEachTable('clean') },
  ];
}

function checks(config: Config): Check[] {
  return lakeTables(config).map((table) => ({
    name: `lake ${table.name}`,
    async run(context) {
      const { changes } = await (await tasks()).figures(context, table);
      return changes === undefined ? 'not created yet' : `${changes} changes`;
    },
  }));
}

export const lake: SinkDefinition = {
  name: 'lake',
  serves: (table) => table.lake !== undefined,
  open: async (context, table) => (await tasks()).openSink(context, table),
  jobs,
  checks,
  figures: async (context, table) => (await tasks()).figures(context, table),
};
