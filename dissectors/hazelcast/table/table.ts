import { CUSTOM_TYPES, MESSAGES } from './definitions.ts';

export type MessageKind = 'request' | 'response' | 'event';

export interface Parameter {
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
  /** Set if it was added later than what it belongs to, so that older peers leave it out. */
  readonly since: string | undefined;
}

export interface Definition {
  readonly name: string;
  readonly parameters: readonly Parameter[];
}

export const KIND = { request: 0, response: 1 } as const;
export const ERROR_TYPE = 0;

function parameter(text: string): Parameter {
  const [, name = '', type = '', nullable, since] = /^(\w+):(\w+)(\?)?(?:@(.*))?$/.exec(text) ?? [];
  return { name, type, nullable: nullable !== undefined, since };
}

function definition(name: string, parameters: readonly string[]): Definition {
  return { name: name.replace(/@.*/, ''), parameters: parameters.map(parameter) };
}

function lines(table: string): string[] {
  return table.trim().split('\n');
}

/** Indexed on first use, and each line parsed only when it is needed, to keep start-up short. */
let messageLines: Map<number, string> | undefined;
let customLines: Map<string, string> | undefined;

function messageIndex(): Map<number, string> {
  if (messageLines) return messageLines;
  messageLines = new Map([[ERROR_TYPE, '0 Error errors:List_ErrorHolder']]);
  for (const line of lines(MESSAGES)) {
    const id = Number.parseInt(line, 16);
    if (line[4] === ' ') messageLines.set((id << 8) | KIND.request, line).set((id << 8) | KIND.response, line);
    else messageLines.set(id, line);
  }
  return messageLines;
}

export function messageTypes(): number[] {
  return [...messageIndex().keys()];
}

export function messageNames(): string[] {
  return lines(MESSAGES).map((line) => line.split(/[ @]/, 2)[1] ?? '');
}

export function isMessageType(type: number): boolean {
  return messageIndex().has(type);
}

export function messageDefinition(type: number): Definition | undefined {
  const [, name, ...rest] = messageIndex().get(type)?.split(' ') ?? [];
  if (name === undefined) return undefined;
  const arrow = rest.indexOf('>');
  return definition(
    name,
    arrow < 0 ? rest : (type & 0xff) === KIND.request ? rest.slice(0, arrow) : rest.slice(arrow + 1),
  );
}

function customIndex(): Map<string, string> {
  customLines ??= new Map(lines(CUSTOM_TYPES).map((line) => [line.replace(/[ @].*/, ''), line]));
  return customLines;
}

export function customTypes(): string[] {
  return [...customIndex().keys()];
}

export function customDefinition(type: string): Definition | undefined {
  const [name, ...rest] = customIndex().get(type)?.split(' ') ?? [];
  return name === undefined ? undefined : definition(name, rest);
}
