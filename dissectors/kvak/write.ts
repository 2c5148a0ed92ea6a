import { BE, join, type Part } from '../engine/write.ts';

/** The types of requests. A response has its request's type plus one. */
export const TYPE = { authentication: 1, get: 3, put: 5, remove: 7 } as const;

export function packet(id: number, type: number, ...parts: Part[]): Buffer {
  const payload = join(...parts);
  return join(1, BE.i32(id), type, BE.i32(payload.length), payload);
}
