import { Analyzer } from '../analysis/analyzer.ts';
import { compileFilter } from '../analysis/filter/filter.ts';
import { FilterError } from '../analysis/filter/filter-error.ts';
import { Vocabulary } from '../analysis/filter/vocabulary.ts';
import type { JsonRecord } from '../analysis/json/json-record.ts';
import { jsonLine } from '../analysis/json/record-writer.ts';
import { limitsWith } from '../analysis/limits.ts';
import type { TrafficRecord } from '../analysis/record.ts';
import { faultNotice } from '../analysis/record-fault.ts';
import type { Source } from '../analysis/source.ts';
import { type AnalysisSettings, findProtocol } from '../analysis/streams/workspace.ts';
import { CaptureError } from '../capture/capture-error.ts';
import { KeyLog } from '../capture/tls/key-log.ts';
import { SettingError } from '../dissectors/engine/settings.ts';
import { parseKeystore } from '../dissectors/juno/keystore.ts';
import { PROTOCOLS } from '../dissectors/registry.ts';
import { type ByteSource, GridtapError, type Options, type PcapParserSession } from './api.ts';
import { inputOf } from './byte-input.ts';
import { CaptureSource } from './sources/capture-source.ts';
import { PcapParserSource } from './sources/pcap-parser-source.ts';
import { RawSource } from './sources/raw-source.ts';

export type { JsonDiagnostic, JsonNode, JsonRecord, JsonValue } from '../analysis/json/json-record.ts';
export { type ByteSource, GridtapError, type Options, type PcapParserSession } from './api.ts';

/** The records of a pcap or pcapng capture, gzipped or not. Several are one capture, in time order. */
export function decodeCapture(
  capture: ByteSource | readonly ByteSource[],
  options: Options = {},
): AsyncGenerator<JsonRecord> {
  const all = Array.isArray(capture) ? capture : [capture];
  return recordsOf(options, ({ limits }) => new CaptureSource(all.map(inputOf), limits, keyLogOf(options)));
}

/** The records of bare messages with no packet headers, in which the two directions may alternate. */
export function decodeStream(bytes: ByteSource, options: Options = {}): AsyncGenerator<JsonRecord> {
  return recordsOf(options, () => new RawSource([inputOf(bytes)], options.from));
}

/** The records of the packets that pcap-parser reads. Call it in the same turn as its `parse`. */
export function decodePcapParser(session: PcapParserSession, options: Options = {}): AsyncGenerator<JsonRecord> {
  return recordsOf(options, ({ limits }) => new PcapParserSource(session, limits, keyLogOf(options)));
}

/** The record of bytes that are one message, whatever their length field says. */
export function decodeMessage(message: Uint8Array, options: Options = {}): JsonRecord {
  try {
    const bytes = Buffer.from(message);
    const stream = new Analyzer({ ...settingsOf(options), noWaiting: true }, { record: () => {} }).openSamples(
      'message',
      options.from,
    );
    const reading = bytes.length > 0 ? (stream.identify(bytes) ?? stream.assume(bytes, true)) : undefined;
    if (!reading)
      throw new GridtapError('the bytes begin no message of a known protocol; name it with the option "protocol"');
    const record = stream.push(bytes, reading, bytes.length, []);
    if (!record)
      throw new GridtapError('the bytes are a fragment of a message; give all its fragments to decodeStream');
    return plain(record, options);
  } catch (error) {
    throw translated(error);
  }
}

function recordsOf(options: Options, open: (settings: AnalysisSettings) => Source): AsyncGenerator<JsonRecord> {
  try {
    const settings = settingsOf(options);
    const filter = compileFilter(options.filter ?? '', new Vocabulary(PROTOCOLS));
    const ready: JsonRecord[] = [];
    const record = (found: TrafficRecord): void => {
      try {
        if (filter.matches(found)) ready.push(plain(found, options));
      } catch (error) {
        ready.push(plain(faultNotice(found, 'filtering', error), options));
      }
    };
    return drain(
      open(settings),
      new Analyzer({ ...settings, eagerTrees: filter.passesAll }, { record }),
      ready,
      options,
    );
  } catch (error) {
    throw translated(error);
  }
}

async function* drain(
  source: Source,
  analyzer: Analyzer,
  ready: JsonRecord[],
  { signal, onWarning }: Options,
): AsyncGenerator<JsonRecord> {
  const left = new AbortController();
  const feeding = {
    signal: AbortSignal.any(signal ? [signal, left.signal] : [left.signal]),
    warn: (text: string) => onWarning?.(text),
  };
  try {
    for await (const _ of source.feed(analyzer, feeding)) yield* ready.splice(0);
    yield* ready.splice(0);
  } catch (error) {
    yield* ready.splice(0);
    throw translated(error);
  } finally {
    left.abort();
  }
}

function settingsOf({
  protocol,
  limits = {},
  keystore,
  showSecrets,
  names,
  igniteVersion,
  replyTo,
  junoPayload,
}: Options): AnalysisSettings {
  return {
    protocols: PROTOCOLS,
    forced: findProtocol(PROTOCOLS, protocol),
    limits: limitsWith(Object.entries(limits)),
    keystore: keystore === undefined ? undefined : parseKeystore(keystore),
    ...{ showSecrets, names, igniteVersion, replyTo, junoPayload },
  };
}

function keyLogOf({ keylog = '' }: Options): KeyLog {
  const keyLog = new KeyLog();
  keyLog.add(keylog);
  return keyLog;
}

/** Exactly what `--format json` prints, and holding none of the input's bytes. */
function plain(record: TrafficRecord, { ranges = false }: Options): JsonRecord {
  try {
    return JSON.parse(jsonLine(record, ranges)) as JsonRecord;
  } catch (error) {
    return JSON.parse(jsonLine(faultNotice(record, 'writing', error), ranges)) as JsonRecord;
  }
}

function translated(error: unknown): unknown {
  const isOurs = error instanceof CaptureError || error instanceof SettingError || error instanceof FilterError;
  return isOurs ? new GridtapError(error.message) : error;
}
