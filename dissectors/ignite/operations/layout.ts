/** The notation of the operation tables. Each function declares a field and returns the step that reads it. */

import { type Traits, traitsWith } from '../../engine/message.ts';
import { type Step as AnyStep, notation } from '../../engine/steps.ts';
import { catalogue } from '../fields.ts';
import type { Scope } from '../scope.ts';
import type { Gate } from '../session.ts';
import { DATA } from '../values/fields.ts';
import { string, taggedUuid } from '../values/typed.ts';
import { value } from '../values/value.ts';

export type Step<T = unknown> = AnyStep<Scope, T>;

export interface Operation {
  readonly code: number;
  readonly name: string;
  /** A notification has only a reply. */
  readonly request: Step | undefined;
  readonly reply: Step;
  readonly traits: Traits;
  /** Its layouts depend on the version or on features. */
  readonly varies: boolean;
}

export function op(
  code: number,
  name: string,
  request: Step[] | undefined,
  reply: Step[],
  extra?: Partial<Traits> & { varies?: true },
): Operation {
  const { varies = false, ...traits } = extra ?? {};
  return {
    code,
    name,
    request: request && seq(...request),
    reply: seq(...reply),
    traits: traitsWith(traits),
    varies,
  };
}

const { scalar, ...combinators } = notation<Scope>(catalogue, (r) => r.count(DATA.count));
export const { seq, struct, list, when, using, asKey, asValue, asTarget } = combinators;

export const bool = scalar((r, field) => r.bool(field));
export const i8 = scalar((r, field) => r.i8(field));
export const i16 = scalar((r, field) => r.i16(field));
export const i32 = scalar((r, field) => r.i32(field));
export const i64 = scalar((r, field) => r.i64(field));
/** A UUID with no type code. */
export const id16 = scalar((r, field) => r.uuid(field));
export const uuid = scalar(taggedUuid);
export const str = scalar(string);
export const obj = scalar((r, field, s) => value(r, s, field));

export function gated(gate: Gate, ...steps: Step[]): Step<void> {
  return when((_r, s) => s.has(gate), ...steps);
}
