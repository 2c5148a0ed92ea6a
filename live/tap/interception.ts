import type { Intercept, RelayControl } from '../../capture/tap/serve-relay.ts';
import { SpecParser } from '../../dissectors/kaitai/parser.ts';
import { specProtocol } from '../../dissectors/kaitai/spec-protocol.ts';
import { protocolsWith } from '../../dissectors/registry.ts';
import { Vocabulary } from '../../records/filter/vocabulary.ts';
import { loadEagerly } from '../../records/lazy-import.ts';
import { loadDecoder } from '../../records/load-decoder.ts';
import { findProtocol, SharedState } from '../../records/streams/shared-state.ts';
import { Follower } from './follower.ts';
import { Injector } from './injector.ts';
import { InterceptedConnection } from './intercepted-connection.ts';
import type { Plan, RuleCommand, RuleState } from './plan.ts';

/** Sets up what all connections share. The relay decodes for itself, since it cannot wait for the records. */
export function interception(plan: Plan, relay: RelayControl): Intercept {
  const { rules, seed, follow, settings, specs, forced, decoderPath } = plan;
  loadEagerly();
  const protocols = protocolsWith(specs.map((spec) => specProtocol(new SpecParser(spec))));
  // Buffers come to a thread as plain arrays of bytes.
  const keystore = settings.keystore?.map((key) => Buffer.from(key));
  const decoder = decoderPath === undefined ? undefined : loadDecoder(decoderPath);
  const shared = new SharedState(
    { ...settings, keystore, decoder, protocols, forced: findProtocol(protocols, forced) },
    () => {},
  );
  const injector = new Injector(rules, seed, new Vocabulary(protocols));
  relay.onQuestion((question): RuleState[] => {
    const command = question as RuleCommand;
    if (command === 'list') return injector.list();
    if ('remove' in command) return injector.remove(command.remove);
    shared.addTargets(command.targets);
    return injector.add(command.add);
  });
  const follower = follow && new Follower(relay, follow.advertise, settings.limits.followedServers);
  const said = new Set<string>();
  const warnOnce = (text: string): void => {
    if (!said.has(text)) relay.warn(text);
    said.add(text);
  };
  return (wire) => new InterceptedConnection(wire, { shared, injector, follower, warnOnce });
}
