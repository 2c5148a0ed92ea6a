import type { Message } from './message.ts';
import type { ValueObject } from './value.ts';

export interface Login {
  readonly cluster?: string;
  readonly user?: string;
  readonly password?: string;
  readonly apiKey?: string;
}

export interface Answer {
  readonly message: Message;
  readonly fields: ValueObject;
}

export type ProbeFact = readonly [name: string, value: string];

/** How to ask a server about itself, changing nothing. */
export interface Probe {
  /** Each goes over a connection of its own. Any server of the protocol answers the first. */
  requests(login: Login): Buffer[];
  /** The answers are in the order of the requests; only the first is sure to be there. */
  describe(answers: readonly [Answer, ...(Answer | undefined)[]], login: Login): ProbeFact[];
}
