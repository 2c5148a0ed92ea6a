import type { Preamble } from '../stream.ts';

/** One message of a preamble, and what each side is then expected to send. */
export interface Said {
  readonly size: number;
  readonly preamble?: Preamble;
  readonly hasCredentials?: boolean;
  readonly next?: Step;
  readonly answer?: Step;
}

/** Reads a message from the start of `bytes`. `isAll`: the sender has stopped and waits for an answer. */
export type Step = (bytes: Buffer, isAll: boolean) => Said | 'more' | 'no';

/** Whether `bytes` begin with `prefix`, as far as they go. */
export function mayBeginWith(bytes: Buffer, prefix: Buffer): boolean {
  const size = Math.min(bytes.length, prefix.length);
  return bytes.compare(prefix, 0, size, 0, size) === 0;
}
