import { CaptureError, causeOf } from '../capture/capture-error.ts';
import { now } from '../capture/sockets/clock.ts';
import { dial, peerOf, type UpstreamTls } from '../capture/sockets/dial.ts';
import { type Endpoint, formatEndpoint, type Opening, type Side, type Timestamp } from '../capture/stream.ts';
import type { Answer, Login, Probe, ProbeFact } from '../dissectors/engine/probe.ts';
import type { Protocol } from '../dissectors/engine/protocol.ts';
import { plainFields } from '../dissectors/engine/tree.ts';
import { FOREIGN_SIGNATURES } from '../dissectors/foreign.ts';
import { RecordPipeline } from '../records/pipeline.ts';
import type { TrafficRecord } from '../records/record.ts';
import type { Pause, Source } from '../records/sources/source.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';

export interface ProbeSettings {
  readonly server: Endpoint;
  readonly tls: UpstreamTls | undefined;
  readonly timeoutMs: number;
  readonly login: Login;
  readonly analysis: PipelineSettings;
}

export interface ProbeResult {
  readonly protocol: Protocol;
  readonly facts: readonly ProbeFact[];
  readonly roundTripsUs: readonly number[];
  /** The connections of that protocol, to be shown like any other traffic. */
  readonly exchange: Source;
}

/** One request on a connection of its own. */
interface Attempt {
  readonly opening: Opening;
  readonly chunks: readonly { readonly side: Side; readonly bytes: Buffer; readonly at: Timestamp }[];
  /** The reply, or why there is none. */
  readonly outcome: TrafficRecord | string;
}

type Askable = readonly [Protocol, Probe];

/** No answer to a handshake or a ping is nearly so long. */
const LONGEST_ANSWER = 2 ** 20;

/** Finds out which protocol one server speaks. Throws a CaptureError if it answers none. */
export async function probeServer(settings: ProbeSettings): Promise<ProbeResult> {
  const { server, analysis, login } = settings;
  const all = (analysis.forced ? [analysis.forced] : analysis.protocols).flatMap((it): Askable[] =>
    it.probe ? [[it, it.probe]] : [],
  );
  // A server on its usual port is spared the requests of the other protocols.
  const usual = all.filter(([{ ports }]) => ports.includes(server.port));
  const failures: [Protocol, string][] = [];
  const found =
    (await firstToAnswer(usual, settings, failures)) ??
    (await firstToAnswer(
      all.filter((it) => !usual.includes(it)),
      settings,
      failures,
    ));
  if (!found) throw new CaptureError(`no answer from ${formatEndpoint(server)}: ${describeFailures(failures)}`);

  const [[protocol, probe], first] = found;
  const attempts = [first];
  const unstoppable = new AbortController().signal;
  for (const request of probe.requests(login).slice(1))
    attempts.push(await ask(protocol, request, settings, unstoppable));
  const replies = attempts.map(({ outcome }) => (typeof outcome === 'string' ? undefined : outcome));
  const answers = replies.map((reply) => reply && { fields: plainFields(reply.tree()), message: reply.message });
  return {
    protocol,
    facts: probe.describe(answers as [Answer, ...(Answer | undefined)[]], login),
    roundTripsUs: replies.flatMap((reply) => reply?.latencyUs ?? []),
    exchange: replayed(formatEndpoint(server), attempts),
  };
}

async function firstToAnswer(
  candidates: readonly Askable[],
  settings: ProbeSettings,
  failures: [Protocol, string][],
): Promise<readonly [Askable, Attempt] | undefined> {
  const settled = new AbortController();
  let winner: readonly [Askable, Attempt] | undefined;
  const tries = candidates.map(async (candidate) => {
    const [protocol, probe] = candidate;
    const attempt = await ask(protocol, probe.requests(settings.login)[0] as Buffer, settings, settled.signal);
    if (typeof attempt.outcome === 'string') failures.push([protocol, attempt.outcome]);
    else {
      winner ??= [candidate, attempt];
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
  settings: ProbeSettings,
  signal: AbortSignal,
): Promise<Attempt> {
  const { server, tls, timeoutMs, analysis } = settings;
  const name = formatEndpoint(server);
  const { tcp, stream } = await dial(server, tls, timeoutMs, signal).catch((error: unknown) => {
    throw new CaptureError(`cannot reach ${name}: ${causeOf(error)}`);
  });
  const opening = {
    ends: [{ address: tcp.localAddress ?? '', port: tcp.localPort ?? 0 }, peerOf(tcp)],
    fromStart: true,
  } as const;
  const chunks: Attempt['chunks'][number][] = [];
  let timer: NodeJS.Timeout | undefined;

  const outcome = await new Promise<TrafficRecord | string>((resolve) => {
    const record = (found: TrafficRecord): void => {
      if (found.kind === 'response' && found.request && !found.isMalformed) resolve(found);
    };
    const connection = new RecordPipeline({ ...analysis, forced: protocol, noWaiting: true }, { record }).open(
      opening,
      now(name),
    );
    let received = 0;
    const giveUp = (why: string): void => resolve(chunks[1] ? describeUnexpected(chunks[1].bytes) : why);
    timer = setTimeout(() => giveUp(`silent for ${timeoutMs / 1000} s`), timeoutMs);
    signal.addEventListener('abort', () => giveUp('stopped'));
    stream.on('end', () => giveUp('it closed the connection')).on('error', (error) => giveUp(causeOf(error)));
    stream.on('data', (bytes: Buffer) => {
      chunks.push({ side: 1, bytes, at: now(name) });
      for (const { side, bytes: part, at } of chunks.slice(received === 0 ? 0 : -1))
        connection.data(side, part, 0, part.length, at);
      received += bytes.length;
      if (received > LONGEST_ANSWER) giveUp('');
    });
    // The request is decoded only with the first bytes of the answer, so that the round trip does not include that.
    chunks.push({ side: 0, bytes: request, at: now(name) });
    stream.write(request);
  });
  clearTimeout(timer);
  stream.destroy();
  return { opening, chunks, outcome };
}

function describeUnexpected(head: Buffer): string {
  const known = FOREIGN_SIGNATURES.find(({ matches }) => matches(head, true));
  if (!known) return `it sent something else, beginning ${head.toString('hex', 0, 8)}`;
  return `it speaks ${known.description}${known.protocol === 'tls' ? '; try --tls' : ''}`;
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

function replayed(name: string, attempts: readonly Attempt[]): Source {
  return {
    name,
    live: false,
    async *feed(pipeline): AsyncGenerator<Pause> {
      for (const { opening, chunks } of attempts) {
        const connection = pipeline.open(opening, chunks[0]?.at as Timestamp);
        for (const { side, bytes, at } of chunks) connection.data(side, bytes, 0, bytes.length, at);
        connection.end({ reason: 'input-ended' }, chunks.at(-1)?.at as Timestamp);
        yield 'read';
      }
      pipeline.finish();
    },
  };
}
