/** A notation for tables of layouts. A step reads something, with the state `S` that its protocol keeps for a message. */

import type { Catalogue, Field, FieldSpec } from './catalogue.ts';
import type { Reader } from './reader.ts';
import type { Value } from './value.ts';

export type Step<S, T = unknown> = (r: Reader, s: S) => T;

/** Declares a field, and returns the step that reads it. */
type Declare<S, T> = (path: string, spec: FieldSpec) => Step<S, T>;

export interface Notation<S> {
  /** Makes the declaration for one type of field. */
  scalar<T>(read: (r: Reader, field: Field, s: S) => T): Declare<S, T>;
  seq(...steps: Step<S>[]): Step<S, void>;
  struct(path: string, description: string, ...steps: Step<S>[]): Step<S, void>;
  /** A count, then so many items. */
  list<T>(path: string, description: string, item: Step<S, T>): Step<S, T[]>;
  when(condition: Step<S, boolean>, ...steps: Step<S>[]): Step<S, void>;
  /** Reads a step, then does something with what it read. */
  using<T>(step: Step<S, T>, use: (found: T, r: Reader, s: S) => void): Step<S, T>;
  asKey(step: Step<S, Value>): Step<S, void>;
  asValue(step: Step<S, Value>): Step<S, void>;
  asTarget(step: Step<S, string | null>): Step<S, string | null>;
}

export function notation<S>(catalogue: Catalogue, readCount: (r: Reader) => number): Notation<S> {
  const seq = (...steps: Step<S>[]): Step<S, void> => {
    if (steps.length === 1) return steps[0] as Step<S>;
    return (r, s) => {
      for (let index = 0; index < steps.length; index++) (steps[index] as Step<S>)(r, s);
    };
  };
  const using: Notation<S>['using'] = (step, use) => (r, s) => {
    const found = step(r, s);
    use(found, r, s);
    return found;
  };
  return {
    seq,
    using,
    scalar: (read) => (path, spec) => {
      const field = catalogue.field(path, spec);
      return (r, s) => read(r, field, s);
    },
    struct(path, description, ...steps) {
      const field = catalogue.field(path, description);
      const content = seq(...steps);
      return (r, s) => r.group(field, () => content(r, s));
    },
    list<T>(path: string, description: string, item: Step<S, T>): Step<S, T[]> {
      const field = catalogue.field(path, [description, { shape: 'list' }]);
      return (r, s) => {
        r.open(field);
        const found: T[] = [];
        for (let left = readCount(r); left > 0; left--) r.push(found as Value[], item(r, s) as Value);
        r.close();
        return found;
      };
    },
    when(condition, ...steps) {
      const content = seq(...steps);
      return (r, s) => (condition(r, s) ? content(r, s) : undefined);
    },
    asKey: (step) => (r, s) => r.setKey(step(r, s)),
    asValue: (step) => (r, s) => {
      const start = r.offset;
      r.setValue(step(r, s));
      r.message.valueSize = r.offset - start;
    },
    asTarget: (step) =>
      using(step, (name, r) => {
        r.message.target = name ?? undefined;
      }),
  };
}
