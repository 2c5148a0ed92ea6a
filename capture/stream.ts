/** The one interface between sources of bytes (files, the tap, hex text) and whatever reads them. */

/** When and where something was seen. */
export interface Timestamp {
  /** Unix time; NaN where the source has no clock. */
  readonly seconds: number;
  readonly nanos: number;
  /** Decimal places that the source's clock has. */
  readonly digits: number;
  /** Frame number as Wireshark counts; 0 where the source has no packets. */
  packet: number;
  /** Name of the file or tap. */
  readonly source: string;
}

export type Instant = Pick<Timestamp, 'seconds' | 'nanos'>;

export function timeless(source: string): Timestamp {
  return { seconds: Number.NaN, nanos: 0, digits: 0, packet: 0, source };
}

/** NaN if either moment has no time. */
export function microsBetween(from: Instant, to: Instant): number {
  return ((to.seconds - from.seconds) * 1e9 + (to.nanos - from.nanos)) / 1000;
}

/** Since 1970; undefined for a moment with no time. */
export function epochMicros(at: Instant | undefined): number | undefined {
  return at && !Number.isNaN(at.seconds) ? at.seconds * 1e6 + Math.floor(at.nanos / 1000) : undefined;
}

export function microsAfter(from: Timestamp, micros: number): Timestamp {
  const nanos = from.nanos + Math.round(micros * 1000);
  const seconds = Math.floor(nanos / 1e9);
  return { ...from, seconds: from.seconds + seconds, nanos: nanos - seconds * 1e9 };
}

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

/** An index into `Opening.ends`. */
export type Side = 0 | 1;

export function otherSide(side: Side): Side {
  return side === 0 ? 1 : 0;
}

export type Ends = readonly [Endpoint, Endpoint];

export interface Opening {
  /** Left out where the source has no addresses. */
  readonly ends?: Ends;
  /** The connection is seen from its first byte, and side 0 is the client. */
  readonly fromStart: boolean;
  /** The time of the source's first packet, of any kind. */
  readonly captureStart?: Instant;
  /** It began in the background of an incident's recording: before this time, only what decoding needs was kept. */
  readonly wholeFrom?: Instant;
}

export type Gap =
  | { readonly cause: 'lost' | 'left-out' | 'buffer-full' | 'overload'; readonly size: number }
  /** Bytes from before the first ones seen, which arrived too late to be put in front of them. */
  | { readonly cause: 'before-start'; readonly size: number }
  | { readonly cause: 'snap-length'; readonly size: number; readonly snapLength: number };

export type ConnectFailure = 'refused' | 'unreachable' | 'unanswered';

export type TlsHandshake = 'whole' | 'missing' | 'unfinished' | 'unsupported-cipher';

/** A time in which the bytes of the side `from` were held up. One that goes on is told again, with the same `since`. */
export interface Holdup {
  /** `unacknowledged` is one wait for the same bytes; `resent` is a run of losses that were each made good. */
  readonly kind: 'zero-window' | 'unacknowledged' | 'resent' | 'late-acks';
  readonly from: Side;
  readonly since: Timestamp;
  readonly until: Timestamp;
  /** The window has opened, or the bytes were acknowledged at last. */
  readonly isOver: boolean;
  /** Segments sent again, or late ACKs. */
  readonly count: number;
  /** Losses that cost as long as a retransmission timeout, and all new segments of that time. */
  readonly timeouts: number;
  readonly segments: number;
  /** The sum of its waits, and the longest. */
  readonly heldMicros: number;
  readonly longestMicros: number;
  /** The shortest round trip before the late ACKs. */
  readonly usualMicros?: number;
  /** Of the segment that does not get through, and how long after it the receiver was last heard. */
  readonly size?: number;
  readonly heardAfterMicros?: number;
}

/** Something that the source has to say about a connection. `from` is the side whose packets or bytes it concerns. */
export type TransportEvent =
  | { readonly topic: 'tls-undecrypted'; readonly text: string }
  /** With `how` if the tap could not reach the server. */
  | { readonly topic: 'tap-failure'; readonly text: string; readonly how?: ConnectFailure }
  /** The same packets also pass with these addresses. */
  | { readonly topic: 'translated'; readonly from: Side; readonly ends: Ends }
  | { readonly topic: 'connect-failed'; readonly how: ConnectFailure; readonly syns: number; readonly micros: number }
  | { readonly topic: 'slow-connect'; readonly syns: number; readonly micros: number }
  | { readonly topic: 'reset-ignored'; readonly from: Side; readonly why: 'outside-window' | 'went-on' }
  | {
      readonly topic: 'unacknowledged';
      readonly from: Side;
      readonly micros: number;
      readonly resends: number;
      readonly acknowledgedAtLast: boolean;
    }
  /** Packets of both sides have been seen. */
  | { readonly topic: 'two-way' }
  /** It is kept with the connection, and makes no record. */
  | { readonly topic: 'holdup'; readonly holdup: Holdup }
  | { readonly topic: 'clock-step'; readonly micros: number }
  /** A later part of this connection has been read already, from `source`. */
  | { readonly topic: 'read-twice'; readonly source: string }
  | { readonly topic: 'tls-without-keys'; readonly handshake: TlsHandshake }
  | {
      readonly topic: 'tls-alert';
      readonly from: Side;
      readonly name: string;
      /** `plain-client`: the alert answers a client that does not speak TLS. */
      readonly found: 'clear' | 'decrypted' | 'plain-client';
    }
  | ({ readonly topic: 'preamble'; readonly from: Side } & Preamble)
  | Intervention;

export const FAULTS = ['delay', 'drop', 'error', 'reset', 'split', 'truncate'] as const;
export type Fault = (typeof FAULTS)[number];

/** What the tap did to the next message from one side. */
export interface Intervention {
  readonly topic: 'intervention';
  /** A `remark` says that the message passed only between the client and the tap. */
  readonly action: Fault | 'rewrite' | 'remark';
  readonly from: Side;
  readonly text: string;
  /** The rule that caused a fault. */
  readonly rule?: string;
  readonly delayMs?: number;
  /** It is about a message that is being held or has passed, not about the next one. */
  readonly standsAlone?: boolean;
  /** The operation of that message, which a reader cannot look up. It is printable. */
  readonly op?: string;
}

/** What a proxy, or a proxy's client, said before the protocol began. */
export interface Preamble {
  readonly text: string;
  /** The client that a PROXY header speaks for, and the server that a proxy is asked for. */
  readonly client?: Endpoint;
  readonly server?: Endpoint;
  readonly isRefusal?: boolean;
  /** The client has logged in to the proxy with a password or a token. */
  readonly hasCredentials?: boolean;
}

export interface TcpFacts {
  readonly retransmissions: number;
  /** Payload that was captured more than once, or belongs to an earlier connection. */
  readonly duplicateBytes: number;
  readonly zeroWindows: number;
  /** One side's packets were sent but not captured. */
  readonly oneDirection: boolean;
  /** From the first SYN to the SYN-ACK that opened the connection. */
  readonly connectUs?: number;
  readonly connectFailure?: ConnectFailure;
  /** For each side's bytes, where the capture shows it. */
  readonly longestUnacknowledgedUs: readonly [number | undefined, number | undefined];
  /** For each side's bytes: the shortest time until their ACK. */
  readonly roundTripUs: readonly [number | undefined, number | undefined];
}

export interface Ending {
  readonly reason: 'closed' | 'input-ended' | 'port-reused' | 'evicted' | 'idle';
  /** Known only where packets were seen. */
  readonly tcp?: TcpFacts;
  /** The capture's latest time, on any connection. */
  readonly watchedUntil?: Timestamp;
}

export interface ConnectionSink {
  /** The source never writes to `bytes` again, so the sink may keep it. */
  data(from: Side, bytes: Buffer, start: number, end: number, at: Timestamp): void;
  gap(from: Side, gap: Gap, at: Timestamp): void;
  close(from: Side, how: 'fin' | 'reset', at: Timestamp): void;
  transportEvent(transportEvent: TransportEvent, at: Timestamp): void;
  /** The bytes that follow were encrypted on the wire. */
  secured(): void;
  /** Always the last call. */
  end(ending: Ending, at: Timestamp): void;
}

export interface StreamSink {
  open(opening: Opening, at: Timestamp): ConnectionSink;
}

/** A sink that passes every call on, apart from those that `own` takes. */
export function inFrontOf(sink: ConnectionSink, own: Partial<ConnectionSink>): ConnectionSink {
  return {
    data: own.data ?? sink.data.bind(sink),
    gap: own.gap ?? sink.gap.bind(sink),
    close: own.close ?? sink.close.bind(sink),
    transportEvent: own.transportEvent ?? sink.transportEvent.bind(sink),
    secured: own.secured ?? sink.secured.bind(sink),
    end: own.end ?? sink.end.bind(sink),
  };
}
