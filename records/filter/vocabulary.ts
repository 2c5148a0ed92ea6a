import { CONTENT } from '../../dissectors/content/tree.ts';
import type { Catalogue, Field, Problem } from '../../dissectors/engine/catalogue.ts';
import { commonCatalogue } from '../../dissectors/engine/common.ts';
import { mayBeJson } from '../../dissectors/engine/json-text.ts';
import type { Protocol } from '../../dissectors/engine/protocol.ts';
import { bitsOf, meaningOf, plainValue, type TreeNode, walk } from '../../dissectors/engine/tree.ts';
import { isHolder, isObject, type Value, type ValueObject } from '../../dissectors/engine/value.ts';
import { FOREIGN_SIGNATURES } from '../../dissectors/foreign.ts';
import { editDistance, nearest } from '../text/nearest.ts';
import '../problems.ts';
import type { TrafficRecord } from '../record.ts';
import { FilterError } from './filter-error.ts';
import { type Domain, MEMBERS, type Member, type Part } from './members.ts';
import { answerToWireshark } from './wireshark-names.ts';

/** Reads one name from records. */
export interface Accessor {
  readonly domain: Domain;
  readonly reads: readonly Part[];
  readonly needsTree: boolean;
  /** If set, only the records of these protocols have the name, and no other's tree is read. */
  readonly protocols?: readonly string[];
  /** For a name that occurs at most once. */
  readonly only?: Member['get'];
  /** Whether any occurrence passes. `meaning` is what a number stands for. */
  some(record: TrafficRecord, test: (value: Value, meaning?: string) => boolean): boolean;
}

export interface Entry {
  readonly name: string;
  readonly type: 'member' | 'protocol' | 'field' | 'diagnostic';
  readonly description: string;
}

export function occurrences(accessor: Accessor, record: TrafficRecord): Value[] {
  const values: Value[] = [];
  accessor.some(record, (value) => values.push(value) < 0);
  return values;
}

/** Every name that a filter or a column can use. */
export class Vocabulary {
  constructor(readonly protocols: readonly Protocol[]) {}

  /** Includes the protocols that are recognized but not decoded. */
  get protocolNames(): string[] {
    const named = [...FOREIGN_SIGNATURES, ...this.protocols.flatMap(({ relatives }) => relatives ?? [])];
    return [...this.protocols.map(({ name }) => name), ...named.map(({ protocol }) => protocol), 'unknown'];
  }

  entries(): Entry[] {
    const ofCatalogue = ({ allFields, allProblems }: Catalogue): Entry[] => [
      ...[...allFields.values()].map(({ name, description }) => ({ name, type: 'field' as const, description })),
      ...allProblems.map(({ code, severity, category, description }) => ({
        name: code,
        type: 'diagnostic' as const,
        description: `${description} (${severity}, ${category})`,
      })),
    ];
    return [
      ...[...MEMBERS].map(([name, { description, domain }]) => ({
        name,
        type: 'member' as const,
        description: typeof domain === 'string' ? description : `${description}: ${domain.join(', ')}`,
      })),
      ...ofCatalogue(commonCatalogue),
      ...this.protocols.flatMap((protocol) => [
        { name: protocol.name, type: 'protocol' as const, description: `Short for protocol == ${protocol.name}` },
        ...ofCatalogue(protocol.catalogue()),
      ]),
    ];
  }

  /** The names to offer. A dialect's would match nothing in real traffic. */
  suggestions(): string[] {
    const dialects = this.protocols.map((protocol) => protocol.catalogue().dialectNames);
    return this.entries()
      .map(({ name }) => name)
      .filter((name) => !dialects.some((names) => names.has(name)));
  }

  /** Throws a FilterError for an unknown name, which stands at `position`. */
  resolve(name: string, position = 0): Accessor {
    const accessor = this.find(name);
    if (accessor) return accessor;
    const answer = answerToWireshark(name);
    const isMisspelt = [...MEMBERS.keys()].some((known) => name.length > 5 && editDistance(name, known) <= 1);
    if (answer && !isMisspelt) throw new FilterError(`"${name}" is Wireshark's: ${answer}`, position, name.length);
    const names = this.suggestions();
    throw new FilterError(`unknown field "${name}"; did you mean "${nearest(name, names)}"?`, position, name.length);
  }

  private find(name: string): Accessor | undefined {
    const [head = '', ...path] = name.split('.');
    const whole = MEMBERS.get(name);
    const outer = MEMBERS.get(head);
    if (whole) return ofMember(whole, name === 'fields');
    if (outer?.nested) return ofPath(outer, path, head === 'fields');

    const protocol = this.protocols.find((candidate) => candidate.name === head);
    if (protocol && path.length === 0)
      return {
        domain: 'any',
        reads: ['sender'],
        needsTree: false,
        some: (record, test) => record.protocol === head && test(head),
      };
    const { allFields, allProblems } = protocol?.catalogue() ?? commonCatalogue;
    const field = allFields.get(name);
    const users = protocol && this.protocols.filter((it) => it === protocol || it.borrowsFieldsOf === head);
    if (field)
      return ofField(
        field,
        allFields.get(name.slice(0, name.lastIndexOf('.'))),
        users?.map((it) => it.name),
      );
    const problem = allProblems.find(({ code }) => code === name);
    return problem && ofProblem(problem);
  }
}

function ofMember({ domain, reads, get, repeats }: Member, needsTree: boolean): Accessor {
  return {
    domain,
    reads,
    needsTree,
    only: repeats ? undefined : get,
    some(record, test): boolean {
      const value = get(record);
      return repeats ? (value as Value[]).some((item) => test(item)) : value !== undefined && test(value);
    },
  };
}

/** A path leads through lists, into the content of bytes, and into a string that holds JSON. */
function ofPath({ reads, get }: Member, path: readonly string[], needsTree: boolean): Accessor {
  function reach(
    record: TrafficRecord,
    value: Value | undefined,
    step: number,
    test: (value: Value) => boolean,
  ): boolean {
    const name = path[step];
    if (name === undefined) return value !== undefined && test(value);
    if (Array.isArray(value)) return value.some((item) => reach(record, item, step, test));
    if (typeof value === 'string') {
      const own = value === record.message.value ? record.valueContent : undefined;
      const { content } = own ?? (mayBeJson(value) ? record.contents?.ofText(value) : undefined) ?? {};
      return typeof content === 'object' && reach(record, content, step, test);
    }
    if (!isObject(value)) return false;
    const object = isHolder(value) ? (record.opened(value) as ValueObject) : value;
    if (Object.hasOwn(object, name) && reach(record, object[name], step + 1, test)) return true;
    return isHolder(object) && reach(record, object.content, step, test);
  }
  return { domain: 'any', reads, needsTree, some: (record, test) => reach(record, get(record), 0, test) };
}

function ofField(field: Field, parent: Field | undefined, protocols: readonly string[] | undefined): Accessor {
  const { name } = field;
  const passes = (node: TreeNode, test: Parameters<Accessor['some']>[1]): boolean => {
    if (node.field.name === name) return test(plainValue(node), meaningOf(node));
    const bit = parent?.bits && node.field.name === parent.name && bitsOf(node)?.find((it) => it.name === name);
    return bit ? test(bit.value) : false;
  };
  return {
    domain: 'any',
    reads: ['sender'],
    needsTree: true,
    protocols,
    some(record, test): boolean {
      if (protocols && !protocols.includes(record.protocol)) return false;
      for (const node of walk(field === CONTENT ? record.openedTree() : record.tree()))
        if (passes(node, test)) return true;
      return false;
    },
  };
}

function ofProblem(problem: Problem): Accessor {
  return {
    domain: 'any',
    reads: ['diagnostics'],
    needsTree: false,
    some: (record, test) => record.diagnostics.some(({ code, text }) => code === problem.code && test(text)),
  };
}
