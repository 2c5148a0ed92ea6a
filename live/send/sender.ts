import { parseAddress } from '../../capture/network/address.ts';
import { formatEndpoint } from '../../capture/stream.ts';
import type { Protocol } from '../../dissectors/engine/protocol.ts';
import { type Call, type CallOptions, type Result, VERBS, type Verb } from '../../dissectors/engine/send.ts';
import { SettingError } from '../../dissectors/engine/settings.ts';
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
  readonly exchange: Source;
}

/** Does one operation, and repeats nothing. Throws a SettingError or a CaptureError if it gets no connection for it. */
export async function send(order: Order, settings: ServerSettings): Promise<Sent> {
  const { forced, protocols } = settings.analysis;
  refuseUnlessAnyTakes(order, forced ? [forced] : protocols);
  const protocol = forced ?? (await detectProtocol(settings)).protocol;
  const call = callOf(order, protocol);
  const dialogue = await Dialogue.open(protocol, settings);
  const name = formatEndpoint(settings.server);
  try {
    const [{ address, port }] = dialogue.ends;
    const source = { address: parseAddress(address), port };
    const script = protocol.sender?.script({ ...call, login: settings.login, source });
    let step = script?.next();
    while (step && !step.done) {
      const outcome = await dialogue.ask(step.value, settings.timeoutMs + (call.wait ?? 0));
      if (typeof outcome === 'string')
        return { protocol, result: describeSilence(dialogue, name, outcome), exchange: replayed(name, [dialogue]) };
      step = script?.next(answerOf(outcome));
    }
    return { protocol, result: step?.value as Result, exchange: replayed(name, [dialogue]) };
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
  const refusals: unknown[] = [];
  for (const protocol of having.length > 0 ? having : protocols) {
    try {
      callOf(order, protocol);
      return;
    } catch (error) {
      refusals.push(error);
    }
  }
  throw refusals[0];
}

function callOf({ verb: word, words, options }: Order, { name, sender }: Protocol): Omit<Call, 'login' | 'source'> {
  const verb = word as Verb;
  const taken = sender?.verbs[verb];
  if (!taken) throw new SettingError(`${name} has no ${verb}; it has ${Object.keys(sender?.verbs ?? {}).join(', ')}`);
  const names = VERBS[verb].filter((argument) => sender.hasTargets || argument !== 'target');
  if (words.length !== names.length) {
    const usage = names.join(' ').toUpperCase() || 'no arguments';
    throw new SettingError(`for ${name}, ${verb} takes ${usage}; you gave ${words.length}`);
  }
  const unfit = (Object.keys(options) as (keyof CallOptions)[]).find((it) => options[it] && !taken.includes(it));
  if (unfit) throw new SettingError(`for ${name}, ${verb} has no --${unfit}`);
  const given = (argument: (typeof names)[number]): string => words[names.indexOf(argument)] ?? '';
  return {
    ...options,
    verb,
    target: given('target'),
    key: parseDatum(given('key')),
    value: parseDatum(given('value')),
  };
}
