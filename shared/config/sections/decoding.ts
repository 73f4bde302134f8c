import { z } from 'zod';
import { parseColumnType } from '../../values/column-type.js';
import { oneOrMany, text } from '../fields.js';

export const decodingSourceSettings = {};

export const decodingTableSettings = {
  key: oneOrMany(text).optional().describe('The key columns. By default the record key says them.'),
  columns: z
    .record(
      z.string(),
      text.refine(parseColumnType, 'Use an Iceberg type, such as long, decimal(10,2), timestamptz or list<string>.'),
    )
    .optional()
    .describe('Column types, for topics without schemas.'),
};
