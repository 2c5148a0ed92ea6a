import type { Verb } from '../dissectors/engine/send.ts';
import { parseEndpoint } from '../live/endpoints.ts';
import type { JsonRecord, JsonValue } from '../output/record/json-types.ts';
import { GridtapError, type SendOptions, type SendOutcome } from './api.ts';
import { inTermsOfOptions, translated } from './errors.ts';
import { holdErrors } from './inputs.ts';
import { OPTIONS_OF, refuseUnknown, textOf, wholeNumber } from './known-options.ts';
import { asJson, plain } from './plain.ts';
import { Run, setUp } from './run.ts';
import { LONGEST_TTL_MS, outcomeOf } from './work/sending.ts';

export interface SendResult {
  readonly outcome: SendOutcome;
  /** What the command prints: the value, size or list that was asked for. */
  readonly value?: JsonValue;
  /** What failed, or why there was no answer. */
  readonly error?: string;
  /** The reply that decides: that of the operation, or the error that came before it. */
  readonly reply?: JsonRecord;
  /** The whole exchange, as `gridtap send --format json` prints it. */
  readonly records: readonly JsonRecord[];
}

const DEFAULT_TIMEOUT_MS = 3000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Does one operation on a server. The verb's arguments are written as for `gridtap send`, such as `int:7`. */
export async function send(
  address: string,
  verb: Verb,
  ...rest: string[] | [...words: string[], options: SendOptions | undefined]
): Promise<SendResult> {
  const hasOptions = typeof rest.at(-1) === 'object' || rest.at(-1) === undefined;
  const options = (hasOptions ? (rest.at(-1) ?? {}) : {}) as SendOptions;
  const words = hasOptions ? rest.slice(0, -1) : rest;
  holdErrors([], options);
  try {
    refuseUnknown(options, OPTIONS_OF.send);
    if (!words.every((word) => typeof word === 'string'))
      throw new GridtapError('the arguments of a verb are strings; write a number as "int:7" or "long:7"');
    const { cluster, user, password, apiKey, create, appName, signal } = options;
    const server = parseEndpoint('send', textOf('the address', address));
    const timeoutMs = wholeNumber('timeoutMs', options.timeoutMs, LONGEST_TIMER_MS) ?? DEFAULT_TIMEOUT_MS;
    const ttl = wholeNumber('ttlMs', options.ttlMs, LONGEST_TTL_MS);
    const wait = wholeNumber('waitMs', options.waitMs, LONGEST_TIMER_MS - timeoutMs);
    const tls = options.tls ? (await import('./tls.ts')).upstreamTlsOf('tls', options.tls) : undefined;
    const setup = await setUp(options);
    const sender = await import('../live/send/sender.ts');
    const { protocol, result, exchange, reply } = await sender.send(
      { verb, words, options: { ttl, wait, create, 'app-name': appName } },
      { server, tls, timeoutMs, signal, login: { cluster, user, password, apiKey }, analysis: setup.settings },
    );

    const records: JsonRecord[] = [];
    const settings = { ...setup.settings, forced: protocol };
    await new Run(exchange, { ...setup, settings, signal: undefined }).into({
      needsTree: true,
      record: (record) => records.push(plain(record, options)),
    });
    const { outcome, error } = outcomeOf(result);
    const failure = error === undefined ? {} : { error: inTermsOfOptions(error) };
    if (typeof result === 'string') return { outcome, ...failure, records };
    const { status, diagnostics = [] } = result.answer.message;
    for (const { text } of diagnostics) setup.warn(text);
    const value = status === 'ok' ? result.value : undefined;
    return asJson({ outcome, ...failure, value, reply: reply && plain(reply, options), records });
  } catch (error) {
    throw translated(error);
  }
}
