import { readPackets } from '../../capture/container/read-packets.ts';
import { fileInput } from '../../capture/input/input.ts';
import { PacketDecoder } from '../../capture/packet-decoder.ts';
import { timeless } from '../../capture/stream.ts';
import { KeyLog } from '../../capture/tls/key-log.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { RecordPipeline } from '../../records/pipeline.ts';

/** Segments that a late capture holds: a glimpse is where a guess is most tempting. */
const LENGTHS = [1, 2, 4, 12, 80];
const AT = timeless('late');
const ignore = () => {};

async function connectionsIn(path) {
  const connections = [];
  const open = (opening) => {
    const segments = [];
    connections.push({ opening, segments });
    const data = (side, bytes, start, end) => segments.push({ side, bytes: Buffer.from(bytes.subarray(start, end)) });
    return { data, gap: ignore, close: ignore, transportEvent: ignore, secured: ignore, end: ignore };
  };
  const decoder = new PacketDecoder({ open }, DEFAULT_LIMITS);
  for await (const _ of readPackets(
    [fileInput(path)],
    decoder.packetSink(new KeyLog(), ignore, ignore),
    AbortSignal.any([]),
  ));
  decoder.finish();
  return connections.filter(({ segments }) => segments.length > 0);
}

function verdictOn(opening, segments) {
  const records = [];
  const pipeline = new RecordPipeline(
    { limits: DEFAULT_LIMITS, protocols: PROTOCOLS },
    { record: (record) => records.push(record) },
  );
  const sink = pipeline.open(opening, AT);
  for (const { side, bytes } of segments) sink.data(side, bytes, 0, bytes.length, AT);
  sink.end({ reason: 'input-ended' }, AT);
  pipeline.finish();
  const { protocol, clientSide } = records[0].connection;
  return { protocol, clientSide };
}

/** Joins each connection of a capture at up to `offsets` segments, at their first byte and inside them. */
export async function lateJoins(path, offsets) {
  const joins = [];
  for (const { opening, segments } of await connectionsIn(path)) {
    const whole = verdictOn(opening, segments.slice(0, 200));
    const stride = Math.ceil(segments.length / offsets);
    for (let from = 0; from < segments.length; from += stride) {
      const { side, bytes } = segments[from];
      for (const cut of new Set([0, (from * 7 + 1) % bytes.length]))
        for (const length of LENGTHS) {
          const part = [{ side, bytes: bytes.subarray(cut) }, ...segments.slice(from + 1, from + length)];
          const late = verdictOn({ ...opening, fromStart: false }, part);
          joins.push({ port: opening.ends[0].port, from, cut, segments: part.length, whole, late });
        }
    }
  }
  return joins;
}

/** The joins that gave neither the verdict on the whole connection nor `unknown`. */
export const misjudged = (joins) =>
  joins.filter(({ whole, late }) => {
    if (late.protocol !== whole.protocol) return late.protocol !== 'unknown';
    const hasRoles = PROTOCOLS.some(({ name, isBetweenPeers }) => name === late.protocol && !isBetweenPeers);
    return hasRoles && late.clientSide !== whole.clientSide;
  });
