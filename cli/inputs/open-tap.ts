import { type Endpoint, formatEndpoint } from '../../capture/stream.ts';
import { Tap } from '../../capture/tap/tap.ts';
import type { Route, TapSettings } from '../../capture/tap/tap-settings.ts';
import type { TapControl } from '../../library/tap-control.ts';
import { parseEndpoint, parseHost, parseListener } from '../../live/endpoints.ts';
import { parseRule, parseSeed } from '../../live/tap/faults.ts';
import type { FaultRule, Plan } from '../../live/tap/plan.ts';
import { backlogBytesOf, planOf, warnOfLostNotices, withTargetsOf } from '../../live/tap/prepare.ts';
import { TapSource } from '../../live/tap/tap-source.ts';
import type { DecodingArguments, TapArguments, UpstreamTlsArguments } from '../options/groups.ts';
import { readKeyPair, readUpstreamTls } from '../options/network.ts';
import type { Setup } from '../options/setup.ts';
import { guardOutputs } from '../printing/output-guard.ts';
import { say, warn } from '../printing/stderr.ts';
import { keepRelaying } from '../process/keep-relaying.ts';
import { UsageError } from '../usage-error.ts';

export const OUTPUT_FAILED = 2;

export interface RunningTap {
  readonly relay: Tap;
  readonly source: TapSource;
  /** With `--control`. It must listen to the source's run. */
  readonly control: TapControl | undefined;
  /** Says where it listens. Call it once an interrupt is handled, since a script may send one as soon as it reads this. */
  announce(): void;
}

/** The tap that the arguments describe. Making it checks them, and starts nothing. */
export class TapInput {
  /** With the names that the rules mention. */
  readonly setup: Setup;
  private readonly plan: Plan | undefined;
  private readonly settings: TapSettings;
  private readonly controlAt: Endpoint | undefined;

  constructor(
    private readonly args: TapArguments & UpstreamTlsArguments,
    given: Setup,
  ) {
    const rules = (args.inject ?? []).map((text) => parseRule(text, { ...given, warn }));
    this.setup = { ...given, settings: withTargetsOf(rules, given.settings) };
    this.plan = planFor(args, rules, this.setup);
    if (args.write === '-') throw new UsageError('--write takes a file; stdout is for the records');
    this.settings = {
      routes: routesOf(args),
      certificate: readKeyPair('--tls-cert and --tls-key', args['tls-cert'], args['tls-key']),
      upstreamTls: readUpstreamTls(args),
      recording: args.write === undefined ? undefined : { path: args.write, overwrite: args.force ?? false },
      backlogBytes: backlogBytesOf(given.settings),
      plan: this.plan,
    };
    this.controlAt = args.control === undefined ? undefined : parseListener('--control', args.control);
    guardOutputs(args);
    if (this.plan) warnOfLostNotices(args.write, warn);
  }

  /** Relays for as long as `show` runs, whose faults do not end the relay. Gives the exit status. */
  async relayDuring(show: (tap: RunningTap) => Promise<number>, priority?: number): Promise<number> {
    const { args, plan } = this;
    // First, so that a port in use leaves an earlier recording alone.
    const server = this.controlAt && (await (await import('./open-control.ts')).openControl(this.controlAt));
    const relay = await Tap.start(this.settings, priority);
    const source = new TapSource(relay, plan);
    const control = server?.serve(relay, source, this.setup);
    const announce = (): void => {
      if (args.seed === undefined && plan?.rules.some(({ share }) => share < 1))
        say(`to repeat this run, use --seed ${plan.seed}`);
      if (server) say(`control on ${formatEndpoint(server.bound)}`);
      for (const { listen } of relay.routes) say(`listening on ${formatEndpoint(listen)}`);
    };
    let status: number;
    try {
      status = await keepRelaying(relay, () => show({ relay, source, control, announce }));
    } finally {
      server?.close();
      await relay.close();
    }
    for (const rule of source.idleRules)
      warn(`the rule '${this.setup.redactor?.rule(rule) ?? rule}' was not seen to act on any message`);
    return relay.recordingFailed ? OUTPUT_FAILED : status;
  }
}

/** Undefined if no byte is to change. */
function planFor(args: TapArguments & DecodingArguments, rules: readonly FaultRule[], setup: Setup): Plan | undefined {
  const { advertise, 'follow-cluster': follows } = args;
  if (advertise !== undefined && !follows) throw new UsageError('--advertise needs --follow-cluster');
  const follow = follows
    ? { advertise: advertise === undefined ? undefined : parseHost('--advertise', advertise) }
    : undefined;
  const mayInject = rules.length > 0 || args.control !== undefined;
  if (args.seed !== undefined && !mayInject) warn('--seed has no effect without --inject');
  const seed = parseSeed(args.seed);
  if (!follow && !mayInject) return undefined;
  return planOf(setup.settings, { rules, seed, follow, specs: setup.specs, decoderPath: args.decoder });
}

function routesOf({ listen = [], to = [] }: TapArguments): Route[] {
  if (listen.length !== to.length)
    throw new UsageError(`each --listen needs its --to; you gave ${listen.length} --listen and ${to.length} --to`);
  return listen.map((text, index) => ({
    listen: parseListener('--listen', text),
    to: parseEndpoint('--to', to[index] ?? ''),
  }));
}
