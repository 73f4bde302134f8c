import { text } from '../fields.js';

export const storageSettings = {
  storage: text
    .default('./data')
    .describe('Where the lake and dead letters go: a folder, azure://container/prefix or s3://bucket/prefix.'),
};
