/** Properties are seeded, and get a third of their runs. `npm run fuzz` gives them another seed and more, and CI runs it. */
export const runs = (count) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Math.ceil(count * Number(process.env.FUZZ_FACTOR ?? 1 / 3)),
});

/** For a sweep over all cases, of which a short run takes every so many. */
export const stride = (short) => (process.env.FUZZ_FACTOR ? 1 : short);
