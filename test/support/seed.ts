import fc from 'fast-check';

// One fixed seed keeps failures repeatable; set FANOUT_SEED to explore other inputs.
export const SEED = Number(process.env.FANOUT_SEED ?? 20261220);

fc.configureGlobal({ seed: SEED });
