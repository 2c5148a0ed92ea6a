import { lookup } from 'node:dns/promises';
import { causeOf } from '../../capture/capture-error.ts';
import { type Endpoint, formatEndpoint } from '../../capture/stream.ts';
import type { Tap } from '../../capture/tap/tap.ts';
import { isLoopback } from '../../library/control-access.ts';
import { ControlServer } from '../../library/control-server.ts';
import { TapControl } from '../../library/tap-control.ts';
import type { TapSource } from '../../live/tap/tap-source.ts';
import type { Setup } from '../options/setup.ts';
import { warn } from '../printing/stderr.ts';
import { UsageError } from '../usage-error.ts';

export interface OpenControl {
  readonly bound: Endpoint;
  /** Begins to answer for a tap that has started. */
  serve(tap: Tap, source: TapSource, setup: Setup): TapControl;
  close(): void;
}

/** `--control`: listens, unless that would let other hosts in without a token. */
export async function openControl(at: Endpoint): Promise<OpenControl> {
  const refuse = (error: unknown): never => {
    throw new UsageError(`cannot serve the control on ${formatEndpoint(at)}: ${causeOf(error)}`);
  };
  const { address } = await lookup(at.address).catch(refuse);
  const token = process.env.GRIDTAP_CONTROL_TOKEN?.trim() || undefined;
  const loopbackHost = isLoopback(address) ? at.address : undefined;
  if (loopbackHost === undefined && token === undefined)
    throw new UsageError(
      `--control ${formatEndpoint(at)} is not on loopback, so it needs a token in GRIDTAP_CONTROL_TOKEN`,
    );
  let control: TapControl | undefined;
  const server = new ControlServer(() => control, { loopbackHost, token }, warn);
  return {
    bound: await server.listen({ address, port: at.port }).catch(refuse),
    serve(tap, source, { settings, redactor }): TapControl {
      control = new TapControl(tap, source, settings, warn, redactor);
      return control;
    },
    close: () => server.close(),
  };
}
