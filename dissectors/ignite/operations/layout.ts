/** The notation of the operation tables. Each function declares a field and returns the step that reads it. */

import type { Field, FieldSpec } from '../../engine/catalogue.ts';
import { type Traits, traitsWith } from '../../engine/message.ts';
import type { Reader } from '../../engine/reader.ts';
import type { Value } from '../../engine/value.ts';
import { catalogue } from '../fields.ts';
import type { Scope } from '../scope.ts';
import type { Gate } from '../session.ts';
import { DATA } from '../values/fields.ts';
import { string, taggedUuid } from '../values/typed.ts';
import { value } from '../values/value.ts';

export type Step<T = unknown> = (r: Reader, s: Scope) => T;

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

function scalar<T>(read: (r: Reader, field: Field, s: Scope) => T): (path: string, spec: FieldSpec) => Step<T> {
  return (path, spec) => {
    const field = catalogue.field(path, spec);
    return (r, s) => read(r, field, s);
  };
}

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

export function seq(...steps: Step[]): Step<void> {
  return (r, s) => {
    for (const step of steps) step(r, s);
  };
}

export function struct(path: string, description: string, ...steps: Step[]): Step<void> {
  const field = catalogue.field(path, description);
  const content = seq(...steps);
  return (r, s) => r.group(field, () => content(r, s));
}

/** An i32 count, then so many items. */
export function list<T>(path: string, description: string, item: Step<T>): Step<T[]> {
  const field = catalogue.field(path, [description, { shape: 'list' }]);
  return (r, s) => {
    r.open(field);
    const found: T[] = [];
    for (let left = r.count(DATA.count); left > 0; left--) r.push(found as Value[], item(r, s) as Value);
    r.close();
    return found;
  };
}

export function gated(gate: Gate, ...steps: Step[]): Step<void> {
  return when((_r, s) => s.has(gate), ...steps);
}

export function when(condition: Step<boolean>, ...steps: Step[]): Step<void> {
  const content = seq(...steps);
  return (r, s) => (condition(r, s) ? content(r, s) : undefined);
}

/** Reads a step, then does something with what it read. */
export function using<T>(step: Step<T>, use: (found: T, r: Reader, s: Scope) => void): Step<T> {
  return (r, s) => {
    const found = step(r, s);
    use(found, r, s);
    return found;
  };
}

export function asKey(step: Step<Value>): Step<void> {
  return (r, s) => r.setKey(step(r, s));
}

export function asValue(step: Step<Value>): Step<void> {
  return (r, s) => {
    const start = r.offset;
    r.setValue(step(r, s));
    r.message.valueSize = r.offset - start;
  };
}

export function asTarget(step: Step<string | null>): Step<string | null> {
  return using(step, (name, r) => {
    r.message.target = name ?? undefined;
  });
}
