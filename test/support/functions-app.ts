import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { readMirror } from '../../functions/lake/read-mirror.js';
import { loadConfig } from '../../shared/config/load.js';
import { Context } from '../../shared/context.js';
import { createLogger } from '../../shared/log.js';
import { collect } from './collect.js';
import { scratchFolder } from './context.js';
import { type AppOptions, startFunctionApp } from './functions-host.js';

/** The built app with this config, until the test ends. */
export async function appWith(yaml: string, { cwd = scratchFolder(), env, entry }: Partial<AppOptions> = {}) {
  writeFileSync(join(cwd, 'fanout.yaml'), yaml);
  const app = await startFunctionApp({ cwd, env, entry });
  onTestFinished(app.stop);

  /** The mirror as the app's timers left it. */
  async function mirrorRows(table: string) {
    const config = await loadConfig({ file: join(cwd, 'fanout.yaml'), env });
    const context = new Context(
      config,
      createLogger(() => {}),
    );
    onTestFinished(() => context.close());
    const { rows } = await readMirror(context, config.tables.get(table)!, { merge: false });
    return (await collect(rows)).map(({ values }) => values);
  }

  /** What the app itself has logged in invocations. */
  const entries = () =>
    app.logs.filter(({ category }) => category === 'user').map(({ message }) => JSON.parse(message));

  return { ...app, cwd, mirrorRows, entries };
}
