/** Properties are seeded and short. `npm run fuzz` gives them another seed and more runs, and CI runs it. */
export const runs = (count) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: count * Number(process.env.FUZZ_FACTOR ?? 1),
});

/** For a sweep over all cases, of which a short run takes every so many. */
export const stride = (short) => (process.env.FUZZ_FACTOR ? 1 : short);
