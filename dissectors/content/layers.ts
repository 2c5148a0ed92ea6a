import { json } from './json.ts';
import type { Layer } from './layer.ts';

/** Those that are certain are tried first. Guesses are tried in this order, the least likely to fit by chance first. */
export const LAYERS: readonly Layer[] = [
  // Compression

  // Java and its frameworks

  // Other formats
  json,
];
