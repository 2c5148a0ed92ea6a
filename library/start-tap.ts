import { Tap } from '../capture/tap/tap.ts';
import type { Route } from '../capture/tap/tap-settings.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import { parseEndpoint, parseHost, parseListener } from '../live/endpoints.ts';
import { parseRule, parseSeed } from '../live/tap/faults.ts';
import type { RuleState } from '../live/tap/plan.ts';
import { backlogBytesOf, planOf, warnOfLostNotices, withTargetsOf } from '../live/tap/prepare.ts';
import { TapSource } from '../live/tap/tap-source.ts';
import type { JsonRecord } from '../output/record/json-types.ts';
import type { Report } from '../output/report/report.ts';
import { stringify } from '../output/text/json-values.ts';
import { Vocabulary } from '../records/filter/vocabulary.ts';
import { describeFault } from '../records/record-fault.ts';
import { runSource } from '../records/run-source.ts';
import { GridtapError } from './api.ts';
import { inTermsOfOptions, translated } from './errors.ts';
import { OPTIONS_OF, refuseUnknown, textOf } from './known-options.ts';
import { type Setup, setUp } from './run.ts';
import type { InjectedRule, RunningTap, TapAddress, TapOptions } from './tap-api.ts';
import { TapControl } from './tap-control.ts';
import { checkTls, upstreamTlsOf } from './tls.ts';

export function startTap(options: TapOptions): Promise<RunningTap> {
  return translating(async () => {
    refuseUnknown(options, OPTIONS_OF.tap);
    const { to, inject = [], seed, followCluster, advertise, write, force = false, tls } = options;
    const routes = routesOf(listOf(to ?? []), options.listen);
    if (advertise !== undefined && !followCluster) throw new GridtapError('"advertise" needs "followCluster"');
    const host = advertise === undefined ? undefined : parseHost('"advertise"', advertise);
    if (tls) checkTls('tls', tls, true);
    const upstreamTls = upstreamTlsOf('upstreamTls', options.upstreamTls);
    const setup = await setUp(options);
    const context = { ...setup, vocabulary: new Vocabulary(PROTOCOLS) };
    const rules = listOf(inject).map((text) => parseRule(textOf('a rule', text), context, 'the rule'));
    const settings = withTargetsOf(rules, setup.settings);
    const follow = followCluster ? { advertise: host } : undefined;
    const plan = planOf(settings, { rules, follow, seed: parseSeed(seed?.toString(), '"seed"'), specs: [] });
    warnOfLostNotices(write, setup.warn);

    const relay = await Tap.start(
      {
        routes,
        certificate: tls,
        upstreamTls,
        recording: write === undefined ? undefined : { path: write, overwrite: force },
        backlogBytes: backlogBytesOf(settings),
        plan,
      },
      'guest',
    );
    const source = new TapSource(relay, plan);
    // That a server is followed is no warning.
    source.say = (): void => {};
    return running(relay, source, { ...setup, settings }, plan.seed);
  });
}

function running(relay: Tap, source: TapSource, { settings, redactor, warn }: Setup, seed: number): RunningTap {
  const control = new TapControl(relay, source, settings, warn, redactor);
  const decoded = (async (): Promise<void> => {
    for await (const _ of runSource(source, control, { settings, warn }));
  })().catch((error: unknown) => {
    void relay.relayUnread(warn);
    warn(`${describeFault('decoding', error)}. Nothing more is decoded, and the relay goes on`);
  });
  /** Once closing has begun, it gives the rules as they were last. */
  let closed: Promise<RuleState[]> | undefined;
  const shutDown = async (): Promise<RuleState[]> => {
    const rules = await control.rules().catch(() => []);
    await relay.close();
    await decoded;
    return rules;
  };
  const close = async (): Promise<void> => {
    const isFirst = !closed;
    closed ??= shutDown();
    await closed;
    if (isFirst && relay.recordingFailed) throw new GridtapError('the recording could not be written in full');
  };

  const handleOf = (id: number): InjectedRule => {
    let removed: Promise<RuleState | undefined> | undefined;
    const state = async (): Promise<RuleState | undefined> =>
      (await (closed ?? control.rules())).find((rule) => rule.id === id);
    return {
      acted: () => translating(async () => (await (removed ?? state()))?.acted ?? 0),
      remove: () =>
        translating(async () => {
          removed ??= closed ? state() : control.removeRule(id);
          await removed;
        }),
    };
  };

  const addresses = relay.routes.map(({ listen }) => ({ host: listen.address, port: listen.port }));
  const tap: RunningTap = {
    address: addresses[0] as TapAddress,
    addresses,
    seed,
    inject: (rule) =>
      translating(async () => {
        if (closed) throw new GridtapError('the tap is closed');
        return handleOf(await control.addRule(textOf('a rule', rule)));
      }),
    records: (filter, after) =>
      translating(async () => {
        const { lines, incomplete } = await control.records(textOf('a filter', filter ?? ''), after);
        if (incomplete)
          throw new GridtapError(
            `${inTermsOfOptions(incomplete.reason)}. The records after ${incomplete.after} are complete`,
          );
        return Array.from(lines, (line) => JSON.parse(line) as JsonRecord);
      }),
    report: () =>
      translating(async () => {
        const report = await control.report();
        if (report.incomplete) throw new GridtapError(inTermsOfOptions(report.incomplete));
        return JSON.parse(stringify(report)) as Report;
      }),
    close,
    [Symbol.asyncDispose]: close,
  };
  return tap;
}

function routesOf(to: readonly string[], given: TapOptions['listen']): Route[] {
  if (to.length === 0) throw new GridtapError('"to" must name a server, as HOST:PORT');
  const listen = given === undefined ? to.map(() => 0) : listOf(given);
  if (listen.length !== to.length)
    throw new GridtapError(`each "listen" needs its "to"; you gave ${listen.length} and ${to.length}`);
  return to.map((server, index) => ({
    listen: parseListener('"listen"', String(listen[index])),
    to: parseEndpoint('"to"', textOf('"to"', server)),
  }));
}

function listOf<Item extends string | number>(given: Item | readonly Item[]): readonly Item[] {
  return Array.isArray(given) ? given : [given as Item];
}

async function translating<Result>(act: () => Promise<Result>): Promise<Result> {
  try {
    return await act();
  } catch (error) {
    throw translated(error);
  }
}
