/** Fields and diagnostics exist only by being declared here, so `gridtap fields` cannot drift from the decoders. */

import type { Value } from './value.ts';

export type Names = Readonly<Record<number, string>>;

/** The names of a table of constants, by their numbers. */
export function namesOf(constants: Readonly<Record<string, number>>): Names {
  return Object.fromEntries(Object.entries(constants).map(([name, number]) => [number, name]));
}

interface FieldTraits {
  /** What a number stands for. */
  readonly names?: Names;
  /** The same where no table can say it. It is called only if the meaning is shown. */
  readonly means?: (value: Value) => string;
  /** Flag bits by mask. Each is a field of its own, below this one's name. */
  readonly bits?: Names;
  readonly hex?: boolean;
  /**
   * How a node shows in a record's `fields`: a `list` as an array of its children, an `inline` group as if
   * its children were its parent's, and `framing` not at all.
   */
  readonly shape?: 'list' | 'inline' | 'framing';
}

/**
 * What `--redact` may show, as paths with spaces between them. A hash of a key or a value is never free, and nor is a
 * key's partition, since a guess can be tested against them.
 */
export interface Disclosures {
  /** By group, the fields whose value, meaning and label hold no user's data in any message. */
  readonly free: Readonly<Record<string, string>>;
  /** Fields that only hold others, each of which is judged for itself. */
  readonly groups?: string;
  /** Fields that hold the message's key, and show its pseudonym. */
  readonly keys?: string;
}

type Disclosure = 'free' | 'group' | 'key';

export interface Field extends FieldTraits {
  /** The dotted name that filters use. */
  readonly name: string;
  /** Its last part, which is the member's name in `fields`. */
  readonly key: string;
  /** A small number that is unique to the field, from 1. */
  readonly number: number;
  /** A number shared by all fields with this key. */
  readonly keyNumber: number;
  readonly description: string;
  /** Without one, `--redact` hides it. */
  readonly disclosure: Disclosure | undefined;
}

export type FieldSpec = string | readonly [description: string, traits: FieldTraits];

export type Severity = 'info' | 'warning' | 'error';
export type Category = 'not-captured' | 'not-understood' | 'malformed' | 'behaviour';

/** A kind of diagnostic. */
export interface Problem {
  readonly code: string;
  readonly severity: Severity;
  readonly category: Category;
  readonly description: string;
  /** Real peers refuse or misread it, so in a document it is an error whatever its severity. */
  readonly breaksPeers: boolean;
  /** Any bytes at all would have passed there, so they are no evidence of the protocol. */
  readonly fitsAnything: boolean;
  /** An object's fields have no names, since its schema was not captured. */
  readonly lacksSchema: boolean;
  /**
   * On a request it is the client's doing, and no other finding tells of it. That holds for `behaviour` above `info`
   * unless it `has-finding`, and for what else is declared a `mistake`.
   */
  readonly isMistake: boolean;
  /** It names the slip from which the other faults of its message follow. */
  readonly explainsFaults: boolean;
  /** Its texts never quote a message, so `--redact` keeps them. */
  readonly hasFreeText: boolean;
}

type Effect = 'breaks-peers' | 'fits-anything' | 'lacks-schema' | 'has-finding' | 'mistake' | 'explains-faults';
type ProblemSpec = readonly [severity: Severity, category: Category, description: string, effect?: Effect];

const problemsByCode = new Map<string, Problem>();

/** What a diagnostic was declared as. */
export const problemOf = ({ code }: { readonly code: string }): Problem | undefined => problemsByCode.get(code);

let fieldsMade = 0;
const keyNumbers = new Map<string, number>();

export class Catalogue {
  readonly allFields = new Map<string, Field>();
  readonly allProblems: Problem[] = [];
  /** The names of the fields that real traffic never has. */
  readonly dialectNames = new Set<string>();
  readonly disclosures = new Map<string, Disclosure>();
  private readonly prefix: string;

  constructor(protocol?: string, { free, groups = '', keys = '' }: Disclosures = { free: {} }) {
    this.prefix = protocol ? `${protocol}.` : '';
    const declare = (disclosure: Disclosure, paths: string, group = ''): void => {
      for (const path of paths.match(/\S+/g) ?? []) this.disclosures.set(group ? `${group}.${path}` : path, disclosure);
    };
    for (const [group, paths] of Object.entries(free)) declare('free', paths, group);
    declare('group', groups);
    declare('key', keys);
  }

  field(path: string, spec: FieldSpec): Field {
    const [description, { names, means, bits, hex, shape }]: readonly [string, FieldTraits] =
      typeof spec === 'string' ? [spec, {}] : spec;
    const name = this.prefix + path;
    const key = path.slice(path.lastIndexOf('.') + 1);
    const keyNumber = keyNumbers.get(key) ?? keyNumbers.size;
    keyNumbers.set(key, keyNumber);
    const disclosure = this.disclosures.get(path);
    const field = {
      name,
      key,
      number: ++fieldsMade,
      keyNumber,
      description,
      names,
      means,
      bits,
      hex,
      shape,
      disclosure,
    };
    if (!this.allFields.has(name)) this.allFields.set(name, field);
    for (const [mask, bit] of Object.entries(bits ?? {})) {
      this.field(`${path}.${bit}`, `Bit 0x${Number(mask).toString(16)} of ${name}`);
    }
    return field;
  }

  /** Declares the fields `<protocol>.<group>.<key>`, or `<protocol>.<key>` for an empty group. */
  fields<Key extends string>(group: string, specs: Readonly<Record<Key, FieldSpec>>): Readonly<Record<Key, Field>> {
    return mapValues(specs, (spec, key) => this.field(group ? `${group}.${key}` : key, spec));
  }

  /** The same for a layout that only a document describes. */
  dialectFields<Key extends string>(
    group: string,
    specs: Readonly<Record<Key, FieldSpec>>,
  ): Readonly<Record<Key, Field>> {
    const fields = this.fields(group, specs);
    for (const { name } of Object.values<Field>(fields)) this.dialectNames.add(name);
    return fields;
  }

  /** Declares diagnostics. The key `badLength` becomes the code `<protocol>.bad-length`. `free` have `hasFreeText`. */
  problems<Key extends string>(
    specs: Readonly<Record<Key, ProblemSpec>>,
    free: readonly NoInfer<Key>[] = [],
  ): Readonly<Record<Key, Problem>> {
    return mapValues(specs, ([severity, category, description, effect], key) => {
      const code = this.prefix + key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
      const [breaksPeers, fitsAnything] = [effect === 'breaks-peers', effect === 'fits-anything'];
      const problem = {
        code,
        severity,
        category,
        description,
        breaksPeers,
        fitsAnything,
        lacksSchema: effect === 'lacks-schema',
        isMistake:
          effect === 'mistake' || (category === 'behaviour' && severity !== 'info' && effect !== 'has-finding'),
        explainsFaults: effect === 'explains-faults',
        hasFreeText: free.includes(key as Key),
      };
      problemsByCode.set(code, problem);
      this.allProblems.push(problem);
      return problem;
    });
  }
}

function mapValues<Key extends string, From, To>(
  from: Readonly<Record<Key, From>>,
  convert: (value: From, key: string) => To,
): Record<Key, To> {
  return Object.fromEntries(Object.entries<From>(from).map(([key, value]) => [key, convert(value, key)])) as Record<
    Key,
    To
  >;
}
