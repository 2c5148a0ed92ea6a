export type Role = 'client' | 'server';

export const ROLES: readonly Role[] = ['client', 'server'];

export function otherRole(role: Role): Role {
  return role === 'client' ? 'server' : 'client';
}

/** The bytes of one message. */
export interface Frame {
  readonly from: Role;
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  /** Bytes on the wire: more than `end - start` if the rest was not captured. */
  readonly size: number;
}

export function wholeFrame(from: Role, bytes: Buffer): Frame {
  return { from, bytes, start: 0, end: bytes.length, size: bytes.length };
}
