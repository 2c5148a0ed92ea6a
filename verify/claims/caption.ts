/** What a caption says of the whole message: its operation, its direction, and which request it answers. */

import type { Role } from '../../dissectors/engine/frame.ts';
import { meaningOf, walk } from '../../dissectors/engine/tree.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Annotation } from '../document.ts';
import { SAMPLE } from '../problems.ts';
import type { Claim } from './claim.ts';
import { areAmong, areSame, opWords } from './words.ts';

type Title = Annotation & { readonly sender: Role };

const FORMAL_NAME = /\b(?:[A-Z]+(?:_[A-Z]+)+|[A-Z]\w+\.[A-Z]\w+)\b/g;
const VERB = /\b([a-z]+)[`*_]* [*_]*(?:request|response|reply)\b/i;
/** People use the words of a row for each other. */
const VERBS: readonly (readonly string[])[] = [
  ['get', 'read', 'lookup', 'fetch'],
  ['put', 'set', 'add', 'create', 'update', 'insert', 'upsert', 'store', 'write'],
  ['remove', 'delete', 'destroy'],
  ['handshake', 'authentication', 'login'],
];

/** A sample of several messages has no one title. `previous` is the message before, if that is a request with no reply yet. */
export function captionClaims(title: Title, record: TrafficRecord, previous: TrafficRecord | undefined): Claim[] {
  const { line, sender } = title;
  const text = title.text.trim();
  if (record.kind !== 'event' && record.from !== sender) {
    const explanation = `this is called a ${sender === 'client' ? 'request' : 'response'}, but the bytes are a ${record.kind}`;
    return [{ line, text, outcome: 'fails', problem: SAMPLE.wrongCaption, explanation }];
  }
  const named = ofOperation(title, record);
  const isOwnSection = named.length > 0 && record.request?.op !== record.message.op;
  return [
    ...named,
    ...(record.kind === 'response' && previous && !isOwnSection ? ofReply(title, record, previous) : []),
  ];
}

function ofOperation({ line, text: whole }: Title, record: TrafficRecord): Claim[] {
  const op = record.message.op ?? record.op;
  if (op === undefined || record.kind === 'event' || (record.message.status === 'error' && !record.request)) return [];
  const own = [op, record.message.status === 'error' ? (record.op ?? op) : op].flatMap(opWords);
  const constants = [...walk(record.tree())]
    .filter((node) => meaningOf(node) === op)
    .flatMap(({ field }) => Object.values(field.names ?? {}));
  const formal = whole.match(FORMAL_NAME)?.filter((name) => name.includes('.') === op.includes('.')) ?? [];
  const [text = VERB.exec(whole)?.[1]] = formal;
  if (text === undefined) return [];
  const words = opWords(text);
  const row = VERBS.find((verbs) => areAmong(words, verbs));
  const isOtherConstant = constants.some((name) => areSame(words, opWords(name)));
  const holds = formal.length > 0 ? formal.some((name) => areSame(opWords(name), own)) : areAmong(words, own);
  if (holds) return [{ line, text, outcome: 'holds' }];
  const isOtherVerb = row && !own.some((word) => row.includes(word)) && VERBS.flat().includes(own.at(-1) ?? '');
  // A document may shorten a name, or have its own for an operation.
  const isOtherName =
    formal.length > 0 &&
    VERBS.flat().some((verb) => words.includes(verb) && own[0] === words[0]) &&
    (op.includes('.') || /^OP_|^CACHE_/.test(text)) &&
    !(op.includes('_WITH_') && areAmong(words, own));
  if (!isOtherConstant && !isOtherVerb && !isOtherName)
    return row || formal.length > 0 ? [{ line, text, outcome: 'unchecked' }] : [];
  const explanation = `this is called ${text}, but the bytes are ${op}`;
  return [{ line, text, outcome: 'fails', problem: SAMPLE.wrongCaption, explanation }];
}

function ofReply({ line, text: whole }: Title, reply: TrafficRecord, request: TrafficRecord): Claim[] {
  const text = whole.trim();
  const { op, id, status } = reply.message;
  if (reply.protocol !== request.protocol) return [];
  if (!reply.request && id !== undefined && request.id !== undefined && id !== request.id) {
    const problem = /\bits\b|\bto (?:it|this|that)\b/i.test(text) ? SAMPLE.wrongReply : SAMPLE.otherReplyId;
    const explanation = `the reply has the id ${id}, but the request before it has ${request.id}`;
    return [{ line, text, outcome: 'fails', problem, explanation }];
  }
  // In a protocol of the user's, a reply may have an operation of its own.
  const isEchoed = PROTOCOLS.some(({ name }) => name === reply.protocol);
  if (!isEchoed || op === undefined || op === request.op || status === 'error' || id !== request.id) return [];
  const explanation = `the bytes are a reply to ${op}, but the request before them is ${request.op}`;
  return [{ line, text, outcome: 'fails', problem: SAMPLE.wrongReply, explanation }];
}
