/** The notation of the operation tables. Each function declares a field and returns the step that reads it. */

import type { Problem } from '../engine/catalogue.ts';
import { type Traits, traitsWith } from '../engine/message.ts';
import type { Reader } from '../engine/reader.ts';
import { type Step as AnyStep, notation } from '../engine/steps.ts';
import { catalogue, HEADER, PROBLEM } from './fields.ts';
import * as msgpack from './msgpack.ts';
import type { Scope } from './scope.ts';

export type Step<T = unknown> = AnyStep<Scope, T>;

const { scalar, ...combinators } = notation<Scope>(catalogue, msgpack.count);
export const { seq, struct, list, when, using, asValue } = combinators;

export const int = scalar(msgpack.int);
export const long = scalar(msgpack.long);
export const stamp = scalar(msgpack.stamp);
export const bool = scalar(msgpack.bool);
export const str = scalar(msgpack.string);
export const ext = scalar(msgpack.extension);
export const any = scalar(msgpack.anything);

export const ifMore = (...steps: Step[]): Step => when((r) => r.remaining > 0, ...steps);

export interface Operation {
  readonly code: number;
  readonly name: string;
  readonly request: Step;
  readonly reply: Step;
  readonly traits: Traits;
  /** The layout of the notification that follows its reply, if one does. */
  readonly notification: Step | undefined;
}

export function op(
  code: number,
  name: string,
  request: Step[],
  reply: Step[],
  traits: Partial<Traits> = {},
  notification?: Step,
): Operation {
  return { code, name, request: seq(...request), reply: seq(...reply), traits: traitsWith(traits), notification };
}

/** MessagePack says what each value is, though not what it means. */
export function unnamedValues(r: Reader, problem: Problem, why: string): void {
  const { offset, remaining } = r;
  if (remaining === 0) return;
  r.flag(problem, `${why}, so its values have no names`, offset, remaining);
  r.group(HEADER.items, () => {
    while (r.remaining > 0) msgpack.anything(r, HEADER.item);
  });
}

export const unnamed: Step = (r) =>
  unnamedValues(r, PROBLEM.noLayout, 'gridtap has no layout for the rest of this body');
