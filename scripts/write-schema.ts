import { writeFileSync } from 'node:fs';
import { configJsonSchema } from '../shared/config/explain.js';

writeFileSync('fanout.schema.json', `${JSON.stringify(configJsonSchema(), null, 2)}\n`);
