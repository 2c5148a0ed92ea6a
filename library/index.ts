export type { JsonDiagnostic, JsonNode, JsonRecord, JsonValue } from '../output/record/json-types.ts';
export type { Finding, Report } from '../output/report/report.ts';
export type { PcapParserSession } from '../records/sources/pcap-parser-types.ts';
export { type ByteSource, GridtapError, type Options } from './api.ts';
export { decodeCapture, decodeMessage, decodePcapParser, decodeStream } from './decode.ts';
export { startTap } from './start-tap.ts';
export type { InjectedRule, RunningTap, TapAddress, TapOptions } from './tap-api.ts';
