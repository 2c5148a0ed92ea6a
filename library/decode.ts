import type { JsonRecord } from '../output/record/json-types.ts';
import type { Redactor } from '../output/redact/redactor.ts';
import type { Filter } from '../records/filter/filter.ts';
import { RecordPipeline } from '../records/pipeline.ts';
import type { TrafficRecord } from '../records/record.ts';
import { runSource } from '../records/run-source.ts';
import { inputOf } from '../records/sources/byte-input.ts';
import { CaptureSource } from '../records/sources/capture-source.ts';
import { PcapParserSource } from '../records/sources/pcap-parser-source.ts';
import type { PcapParserSession } from '../records/sources/pcap-parser-types.ts';
import { RawSource } from '../records/sources/raw-source.ts';
import type { Source } from '../records/sources/source.ts';
import type { PipelineSettings } from '../records/streams/shared-state.ts';
import { type ByteSource, type Captures, GridtapError, type Options } from './api.ts';
import { translated } from './errors.ts';
import { holdErrors, keyLogOf, withLessons } from './inputs.ts';
import { plain } from './plain.ts';
import { filterOf, redactorOf, settingsOf, warnerOf } from './settings.ts';

/** The records of a pcap or pcapng capture, gzipped or not. Several are one capture, in time order. */
export function decodeCapture(capture: Captures, options: Options = {}): AsyncGenerator<JsonRecord> {
  const all = Array.isArray(capture) ? capture : [capture];
  holdErrors(all, options);
  return recordsOf(options, ({ limits }) => new CaptureSource(all.map(inputOf), limits, keyLogOf(options)));
}

/** The records of bare messages with no packet headers, in which the two directions may alternate. */
export function decodeStream(bytes: ByteSource, options: Options = {}): AsyncGenerator<JsonRecord> {
  holdErrors([bytes], options);
  return recordsOf(options, () => new RawSource([inputOf(bytes)], options.from));
}

/** The records of the packets that pcap-parser reads. Call it in the same turn as its `parse`. */
export function decodePcapParser(session: PcapParserSession, options: Options = {}): AsyncGenerator<JsonRecord> {
  holdErrors([], options);
  return recordsOf(options, ({ limits }) => new PcapParserSource(session, limits, keyLogOf(options)));
}

/** The record of bytes that are one message, whatever their length field says. */
export function decodeMessage(message: Uint8Array, options: Options = {}): JsonRecord {
  if (options.learn?.length)
    throw new GridtapError('decodeMessage cannot read the captures of "learn"; use decodeStream');
  try {
    const bytes = Buffer.from(message);
    const redactor = redactorOf(options);
    const settings = { ...settingsOf(options, redactor), noWaiting: true };
    const stream = new RecordPipeline(settings, { record: () => {} }).openSamples('message', options.from);
    const interpretation = bytes.length > 0 ? (stream.identify(bytes) ?? stream.assume(bytes, true)) : undefined;
    if (!interpretation)
      throw new GridtapError(
        'the bytes are not the start of a message in any known protocol; name it with the option "protocol"',
      );
    const record = stream.push(bytes, interpretation, bytes.length, []);
    if (!record)
      throw new GridtapError('the bytes are a fragment of a message; give all its fragments to decodeStream');
    return plain(record, options, redactor);
  } catch (error) {
    throw translated(error);
  }
}

function recordsOf(options: Options, open: (settings: PipelineSettings) => Source): AsyncGenerator<JsonRecord> {
  try {
    const redactor = redactorOf(options);
    const settings = settingsOf(options, redactor);
    const filter = filterOf(options);
    return drain(open(settings), settings, filter, options, redactor);
  } catch (error) {
    throw translated(error);
  }
}

async function* drain(
  source: Source,
  given: PipelineSettings,
  filter: Filter,
  options: Options,
  redactor: Redactor | undefined,
): AsyncGenerator<JsonRecord> {
  const ready: JsonRecord[] = [];
  const sink = { needsTree: true, record: (record: TrafficRecord) => ready.push(plain(record, options, redactor)) };
  const warn = warnerOf(options);
  const left = new AbortController();
  const signal = AbortSignal.any(options.signal ? [options.signal, left.signal] : [left.signal]);
  try {
    const settings = await withLessons(given, options, signal);
    for await (const _ of runSource(source, sink, { settings, filter, signal, warn })) yield* ready.splice(0);
    yield* ready.splice(0);
  } catch (error) {
    yield* ready.splice(0);
    throw translated(error);
  } finally {
    left.abort();
  }
}
