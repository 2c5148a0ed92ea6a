import { BE, join, type Part } from '../engine/write.ts';

/** Those of requests. A response has the next one. */
export const TYPE = { authentication: 1, get: 3, put: 5, remove: 7 } as const;

export function packet(id: number, type: number, ...parts: Part[]): Buffer {
  const payload = join(...parts);
  return join(1, BE.i32(id), type, BE.i32(payload.length), payload);
}
