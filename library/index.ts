export type { Verb } from '../dissectors/engine/send.ts';
export type { JsonDiagnostic, JsonNode, JsonRecord, JsonValue } from '../output/record/json-types.ts';
export type { Diff } from '../output/report/diff.ts';
export type { Finding, Report } from '../output/report/report.ts';
export type { JsonVerdict } from '../output/verdicts.ts';
export type { FindingEvent } from '../output/watch/finding-events.ts';
export type { IntervalEvent } from '../output/watch/interval-types.ts';
export type { PcapParserSession } from '../records/sources/pcap-parser-types.ts';
export { analyze, compare } from './analyze.ts';
export type {
  Captures,
  DocumentSource,
  NetworkInterface,
  ReportOptions,
  SendOptions,
  SendOutcome,
  VerifyOptions,
  WatchOptions,
} from './api.ts';
export { type ByteSource, GridtapError, type Options } from './api.ts';
export { decodeCapture, decodeMessage, decodePcapParser, decodeStream } from './decode.ts';
export { type SendResult, send } from './send.ts';
export { startTap } from './tap.ts';
export type { InjectedRule, RunningTap, TapAddress, TapOptions } from './tap-api.ts';
export { verify } from './verify.ts';
export { type WatchEvent, watch } from './watch.ts';
