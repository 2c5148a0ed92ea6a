import { CaptureError } from '../capture/capture-error.ts';
import { formatEndpoint } from '../capture/stream.ts';
import type { Answer, Probe, ProbeFact } from '../dissectors/engine/probe.ts';
import type { Protocol } from '../dissectors/engine/protocol.ts';
import type { Source } from '../records/sources/source.ts';
import { answerOf, Dialogue, type Outcome, replayed, type ServerSettings } from './dialogue.ts';

export interface ProbeResult {
  readonly protocol: Protocol;
  readonly facts: readonly ProbeFact[];
  readonly roundTripsUs: readonly number[];
  /** The probe's traffic in the protocol that answered. */
  readonly exchange: Source;
}

/** One request on a connection of its own. */
interface Attempt {
  readonly dialogue: Dialogue;
  readonly outcome: Outcome;
}

interface Askable {
  readonly protocol: Protocol;
  readonly probe: Probe;
}

type Detected = Askable & { readonly first: Attempt };

/** No answer to a handshake or a ping is nearly so long. */
const LONGEST_ANSWER = 2 ** 20;

/** Asks a server all that its protocol's probe has. Throws a CaptureError if it answers none. */
export async function probeServer(settings: ServerSettings): Promise<ProbeResult> {
  const { server, login } = settings;
  const { protocol, probe, first } = await detectProtocol(settings);
  const attempts = [first];
  for (const request of probe.requests(login).slice(1)) attempts.push(await ask(protocol, request, settings));
  const replies = attempts.map(({ outcome }) => (typeof outcome === 'string' ? undefined : outcome));
  const answers = replies.map((reply) => reply && answerOf(reply));
  const dialogues = attempts.map(({ dialogue }) => dialogue);
  return {
    protocol,
    facts: probe.describe(answers as [Answer, ...(Answer | undefined)[]], login),
    roundTripsUs: replies.flatMap((reply) => reply?.latencyUs ?? []),
    exchange: replayed(formatEndpoint(server), dialogues),
  };
}

/** Finds out which protocol one server speaks. Throws a CaptureError if it answers none. */
export async function detectProtocol(settings: ServerSettings): Promise<Detected> {
  const { server, analysis } = settings;
  const all = (analysis.forced ? [analysis.forced] : analysis.protocols).flatMap((protocol): Askable[] =>
    protocol.probe ? [{ protocol, probe: protocol.probe }] : [],
  );
  // A server on its usual port is spared the requests of the other protocols.
  const usual = all.filter(({ protocol }) => protocol.ports.includes(server.port));
  const others = all.filter((it) => !usual.includes(it));
  const failures: [Protocol, string][] = [];
  // Those that share a port go one by one, since Ignite 2 reads Ignite 3's first bytes as a length of a gigabyte.
  let found: Detected | undefined;
  for (const some of [...usual.map((it) => [it]), others]) found ??= await firstToAnswer(some, settings, failures);
  if (!found) throw new CaptureError(`no answer from ${formatEndpoint(server)}: ${describeFailures(failures)}`);
  return found;
}

async function firstToAnswer(
  candidates: readonly Askable[],
  settings: ServerSettings,
  failures: [Protocol, string][],
): Promise<Detected | undefined> {
  const settled = new AbortController();
  let winner: Detected | undefined;
  const tries = candidates.map(async ({ protocol, probe }) => {
    const first = await ask(protocol, probe.requests(settings.login)[0] as Buffer, settings, settled.signal);
    if (typeof first.outcome === 'string') failures.push([protocol, first.outcome]);
    else {
      winner ??= { protocol, probe, first };
      settled.abort();
    }
  });
  const refusal = (await Promise.allSettled(tries)).find((one) => one.status === 'rejected');
  if (!winner && refusal) throw refusal.reason;
  return winner;
}

async function ask(
  protocol: Protocol,
  request: Buffer,
  settings: ServerSettings,
  signal?: AbortSignal,
): Promise<Attempt> {
  const dialogue = await Dialogue.open(protocol, settings, signal);
  const outcome = await dialogue.ask(request, settings.timeoutMs, LONGEST_ANSWER);
  dialogue.close();
  return { dialogue, outcome };
}

function describeFailures(failures: readonly [Protocol, string][]): string {
  const reasons = [...new Set(failures.map(([, reason]) => reason))];
  const triedWith = (reason: string): string =>
    failures
      .flatMap(([{ name }, why]) => (why === reason ? [name] : []))
      .sort()
      .join(', ');
  return reasons.map((reason) => `${reason} (${triedWith(reason)})`).join('; ');
}
