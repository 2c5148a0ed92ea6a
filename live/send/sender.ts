import { parseAddress } from '../../capture/network/address.ts';
import { formatEndpoint } from '../../capture/stream.ts';
import type { Answer } from '../../dissectors/engine/probe.ts';
import type { Protocol } from '../../dissectors/engine/protocol.ts';
import { type Call, type CallOptions, type Result, VERBS, type Verb } from '../../dissectors/engine/send.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { Source } from '../../records/sources/source.ts';
import { answerOf, Dialogue, replayed, type ServerSettings } from '../dialogue.ts';
import { detectProtocol } from '../prober.ts';
import { parseDatum } from './datum.ts';

/** An operation as the user gave it. */
export interface Order {
  readonly verb: string;
  readonly words: readonly string[];
  readonly options: CallOptions;
}

export interface Sent {
  readonly protocol: Protocol;
  /** What came of it, or why there was no answer. */
  readonly result: Result | string;
  /** The record of the result's answer. */
  readonly reply?: TrafficRecord;
  readonly exchange: Source;
}

/** Does one operation, and repeats nothing. Throws a SettingError or a CaptureError if it gets no connection for it. */
export async function send(order: Order, settings: ServerSettings): Promise<Sent> {
  const { forced, protocols } = settings.analysis;
  refuseUnlessAnyTakes(order, forced ? [forced] : protocols);
  // A target is always a plain name, even if it looks like a typed argument.
  for (const word of order.words.slice(1)) parseDatum(word);
  const protocol = forced ?? (await detectProtocol(settings)).protocol;
  const call = callOf(order, protocol);
  const dialogue = await Dialogue.open(protocol, settings);
  const name = formatEndpoint(settings.server);
  try {
    const [{ address, port }] = dialogue.ends;
    const source = { address: parseAddress(address), port };
    const script = protocol.sender?.script({ ...call, login: settings.login, source });
    const replies = new Map<Answer, TrafficRecord>();
    let step = script?.next();
    while (step && !step.done) {
      const outcome = await dialogue.ask(step.value, settings.timeoutMs + (call.wait ?? 0));
      if (typeof outcome === 'string')
        return { protocol, result: describeSilence(dialogue, name, outcome), exchange: replayed(name, [dialogue]) };
      const answer = answerOf(outcome);
      replies.set(answer, outcome);
      step = script?.next(answer);
    }
    const result = step?.value as Result;
    return { protocol, result, reply: replies.get(result.answer), exchange: replayed(name, [dialogue]) };
  } finally {
    dialogue.close();
  }
}

function describeSilence({ request }: Dialogue, server: string, why: string): string {
  const isHarmless = request?.traits.session !== undefined || request?.traits.lookup;
  const doubt = isHarmless ? '' : '. It was sent once, and may have taken effect';
  return `no answer to ${request?.op} from ${server}: ${why}${doubt}`;
}

/** What no protocol would take is refused before anything is sent. */
function refuseUnlessAnyTakes(order: Order, protocols: readonly Protocol[]): void {
  if (!Object.hasOwn(VERBS, order.verb))
    throw new SettingError(`there is no verb "${order.verb}"; the verbs are ${Object.keys(VERBS).join(', ')}`);
  const having = protocols.filter(({ sender }) => sender?.verbs[order.verb as Verb]);
  const refusals = (having.length > 0 ? having : protocols).map((protocol) => refusalOf(order, protocol));
  if (refusals.includes(undefined)) return;
  const { text } = (refusals.find((refusal) => refusal?.hasRightArguments) ?? refusals[0]) as Refusal;
  throw new SettingError(protocols.length === 1 ? `for ${protocols[0]?.name}, ${text}` : text);
}

interface Refusal {
  readonly text: string;
  readonly hasRightArguments?: boolean;
}

const argumentsOf = (verb: Verb, { sender }: Protocol): string[] =>
  VERBS[verb].filter((argument) => sender?.hasTargets || argument !== 'target');

function refusalOf({ verb, words, options }: Order, protocol: Protocol): Refusal | undefined {
  const verbs = protocol.sender?.verbs ?? {};
  const taken = verbs[verb as Verb];
  if (!taken) return { text: `there is no ${verb}; the verbs are ${Object.keys(verbs).join(', ') || 'none'}` };
  const names = argumentsOf(verb as Verb, protocol);
  if (words.length !== names.length)
    return { text: `${verb} takes ${names.join(' ').toUpperCase() || 'no arguments'}; you gave ${words.length}` };
  const unfit = (Object.keys(options) as (keyof CallOptions)[]).find((it) => options[it] && !taken.includes(it));
  return unfit && { text: `${verb} has no --${unfit}`, hasRightArguments: true };
}

function callOf(order: Order, protocol: Protocol): Omit<Call, 'login' | 'source'> {
  refuseUnlessAnyTakes(order, [protocol]);
  const verb = order.verb as Verb;
  const given = (argument: string): string => order.words[argumentsOf(verb, protocol).indexOf(argument)] ?? '';
  const [key, value] = [parseDatum(given('key')), parseDatum(given('value'))];
  return { ...order.options, verb, target: given('target'), key, value };
}
