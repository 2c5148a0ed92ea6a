import { resolve } from 'node:path';

/** Test data that is too large for the repository, or belongs to others. */
export const SHARED = resolve(process.env.GRIDTAP_SHARED || '../shared');
