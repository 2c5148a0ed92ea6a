import type { Answer, Login } from './probe.ts';
import type { Value } from './value.ts';

/** With the arguments that each takes. */
export const VERBS = {
  get: ['target', 'key'],
  put: ['target', 'key', 'value'],
  remove: ['target', 'key'],
  list: [],
  size: ['target'],
  offer: ['target', 'value'],
  poll: ['target'],
  'set-add': ['target', 'value'],
  'set-contains': ['target', 'value'],
  'set-remove': ['target', 'value'],
  publish: ['target', 'value'],
} as const;
export type Verb = keyof typeof VERBS;

/** A key or a value to be written. */
export type Datum =
  | { readonly type: 'string' | 'json' | 'uuid'; readonly value: string }
  | { readonly type: 'int' | 'double'; readonly value: number }
  | { readonly type: 'long'; readonly value: bigint }
  | { readonly type: 'bool'; readonly value: boolean }
  | { readonly type: 'hex'; readonly value: Buffer };

/** Named as on the command line. Times are in milliseconds. */
export interface CallOptions {
  readonly ttl?: number;
  readonly wait?: number;
  readonly create?: boolean;
  readonly 'app-name'?: string;
}

/** One operation. An argument that its verb does not take is the empty string. */
export interface Call extends CallOptions {
  readonly verb: Verb;
  readonly target: string;
  readonly key: Datum;
  readonly value: Datum;
  readonly login: Login;
  /** Our own end of the connection. */
  readonly source: { readonly address: Buffer; readonly port: number };
}

export interface Result {
  /** The reply that decides: that of the operation, or the error that came before it. */
  readonly answer: Answer;
  readonly value?: Value;
  /** Although the reply's status is `ok`, there was nothing to take, or no room. */
  readonly isMiss?: boolean;
  /** What may mend an error. */
  readonly advice?: string;
}

/** Yields each request of a connection, and is given its reply. */
export type Script<Outcome = Result> = Generator<Buffer, Outcome, Answer>;

/** How to do single operations. */
export interface Sender {
  readonly hasTargets: boolean;
  /** The verbs that it has, each with the options that it takes. */
  readonly verbs: Readonly<Partial<Record<Verb, readonly (keyof CallOptions)[]>>>;
  /** Throws a SettingError for what the protocol cannot carry. */
  script(call: Call): Script;
}

export const failed = ({ message }: Answer): boolean => message.status === 'error';

const MOST_LOOKUPS = 100;

/** Asks the server for the names that a value lacks. `requestFor` gives nothing for a name that it cannot be asked for. */
export function* lookUpNames(answer: Answer, requestFor: (name: string) => Buffer | undefined): Script<void> {
  const asked = new Set<string>();
  while (asked.size < MOST_LOOKUPS) {
    // One name can lead to the next, so the list is read anew each time.
    const name = answer.message.missingNames?.find((missing) => !asked.has(missing));
    if (name === undefined) return;
    asked.add(name);
    const request = requestFor(name);
    if (request) yield request;
  }
}
