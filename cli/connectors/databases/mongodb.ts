import { allTablesOf, type Database, excludedFields, listOf, patternOf } from '../database.js';

const json = JSON.stringify;

export const mongodb: Database = {
  properties(capture) {
    const { connectionString, host, port = 27_017, user, password } = capture.settings;
    return {
      'connector.class': 'io.debezium.connector.mongodb.MongoDbConnector',
      'mongodb.connection.string': connectionString ?? `mongodb://${host}:${port}/`,
      'mongodb.user': user,
      'mongodb.password': password,
      'collection.include.list': listOf(allTablesOf(capture).map(({ schema, name }) => patternOf(schema, name))),
      'field.exclude.list': excludedFields(capture),
      'capture.mode': 'change_streams_update_full',
      // The default looks the document up afterwards, and may find a later state or none.
      'capture.mode.full.update.type': 'post_image',
    };
  },

  prepare({ settings: { user }, tables, signalTable }) {
    const roles = [
      { role: 'readAnyDatabase', db: 'admin' },
      ...(signalTable ? [{ role: 'readWrite', db: signalTable.schema }] : []),
    ];
    const account = (name: string): string[] => [
      `if (!db.getSiblingDB("admin").getUser(${name})) db.getSiblingDB("admin").createUser({ user: ${name}, pwd: passwordPrompt(), roles: [] });`,
      `db.getSiblingDB("admin").grantRolesToUser(${name}, ${json(roles)});`,
    ];
    return [
      '// Run in mongosh, on a replica set or sharded cluster of MongoDB 6.0 or newer.',
      ...(user === undefined ? [] : account(json(user))),
      ...tables.map(
        ({ schema, name }) =>
          `db.getSiblingDB(${json(schema)}).runCommand({ collMod: ${json(name)}, changeStreamPreAndPostImages: { enabled: true } });`,
      ),
    ];
  },

  signal: ({ schema, name }, type, data) =>
    `db.getSiblingDB(${json(schema)}).getCollection(${json(name)}).insertOne(${json({ type, data })});`,
};
