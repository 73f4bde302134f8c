// Stands in for the Node worker: it supplies `@azure/functions-core`, and runs the library's real conversions.
import { randomUUID } from 'node:crypto';
import Module from 'node:module';

/** Call it before `@azure/functions` registers anything. `log` gets `{ level, category, message, invocationId }`. */
export function installWorker(log) {
  const functions = new Map();
  let model;
  const core = {
    setProgrammingModel: (given) => {
      model = given;
    },
    registerFunction: (metadata, handler) => {
      if (functions.has(metadata.name.toLowerCase())) throw new Error(`Two functions are called ${metadata.name}.`);
      functions.set(metadata.name.toLowerCase(), { metadata, handler });
    },
    log: (level, category, message) => log({ level, category, message }),
  };
  const load = Module._load;
  Module._load = (name, ...rest) => (name === '@azure/functions-core' ? core : load(name, ...rest));

  async function invoke(name, { data, triggerMetadata }) {
    const { metadata, handler } = functions.get(name.toLowerCase());
    const invocationId = randomUUID();
    const invocation = model.getInvocationModel({
      invocationId,
      metadata,
      request: { inputData: [{ name: Object.keys(metadata.bindings)[0], data }], triggerMetadata },
      log: (level, category, message) => log({ level, category, message, invocationId }),
    });
    const { context, inputs } = await invocation.getArguments();
    return invocation.getResponse(context, await invocation.invokeFunction(context, inputs, handler));
  }

  return { invoke, registered: () => [...functions.values()].map(({ metadata }) => metadata) };
}
