import type { Value } from './value.ts';

/** Longer keys are not compared. */
export const LONGEST_COMPARED_KEY = 1024;

/** The choices that a key's writer made. One that is left out is the protocol's usual one. */
export interface KeyProperties {
  readonly serializer?: string | undefined;
  readonly byteOrder?: string | undefined;
  readonly footer?: string | undefined;
  readonly partitionHash?: number | undefined;
  readonly hashCode?: number | undefined;
}

/** How a key was written. A key whose type and value settle its bytes has none. */
export interface KeyForm extends KeyProperties {
  /** In Latin-1, and left out if they are too many. They are compared, and never shown. */
  readonly bytes: string | undefined;
  /** Where among them its JSON text begins. */
  readonly jsonAt?: number | undefined;
}

/** A reader that stands just behind a key. */
interface Place {
  readonly buffer: Buffer;
  readonly base: number;
  readonly offset: number;
}

/** Describes the key that was just read from `start`. */
export type FormReader = (r: Place, start: number, key: Value) => KeyForm | undefined;

export function keyBytes({ buffer, base }: Place, start: number, end: number): string | undefined {
  return end - start > LONGEST_COMPARED_KEY ? undefined : buffer.toString('latin1', base + start, base + end);
}
