import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { wholeFrame } from '../../dissectors/engine/frame.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { jsonLine } from '../../output/record/json.ts';
import { TrafficRecord } from '../../records/record.ts';
import { bytes } from '../support/bytes.ts';
import { damage, damaged, expectSound, index, pick } from '../support/damage.ts';
import { conversationOf, decode, decodeBare, protocolOfSample, SAMPLES, trafficOf } from '../support/decode.ts';
import { Flow } from '../support/packets.ts';
import { runs } from '../support/runs.ts';

/** Only a tree shows the bytes that were not decoded, so only it spends memory on them and looks for secrets there. */
const shown = (message) => ({ ...message, footprint: 0, secrets: undefined, secretTexts: undefined });

const JDK_VALUES = ['hazelcast', 'ignite'].map((protocol) => `test/dissectors/captures/${protocol}-jdk.pcap.gz`);
const FURTHER = (await Promise.all([...JDK_VALUES, 'samples/hazelcast-member-leave.pcap.gz'].map(trafficOf))).flat();
const isSmall = ({ encoded, size }) => encoded && size < 3000;

describe.each(PROTOCOLS.map(({ name }) => name))('%s', async (protocol) => {
  const paths = SAMPLES.filter((path) => protocolOfSample(path) === protocol);
  const messages = (await Promise.all(paths.map(trafficOf))).flat().filter(isSmall);
  const further = FURTHER.filter((record) => record.protocol === protocol && isSmall(record));
  const conversations = await Promise.all(
    paths.filter((path) => !/(?:ignite|juno)-midstream/.test(path)).map(conversationOf),
  );

  const keyed = messages.filter(
    ({ kind, key, encoded }) => kind === 'request' && key !== undefined && encoded.decoder.dissector.place,
  );
  // It comes first, since the damaged replies of the next test teach the decoders wrong schemas and clusters.
  if (keyed.length > 0)
    test('a damaged request that still decodes has a partition of its table, or none', () => {
      const table = { id: 0, version: 1, owners: Array(271).fill('server') };
      let placed = 0;
      const property = fc.property(index, damage, (which, edits) => {
        const { decoder, frame: original, context } = pick(keyed, which).encoded;
        const frame = wholeFrame('client', damaged(original.bytes, edits.slice(0, 1)));
        const message = decoder.summarize(frame, context);
        if (message.diagnostics?.some(({ severity }) => severity !== 'info')) return;
        const placement = decoder.dissector.place(message, { get: () => table }, frame);
        if (!placement) return;
        placed++;
        expect(table.owners[placement.partition]).toBe('server');
      });
      fc.assert(property, runs(400));
      expect(placed).toBeGreaterThan(0);
    });

  test('messages and the values in them', () => {
    const property = fc.property(index, damage, fc.nat(8), (which, edits, missing) => {
      const { at, connection, from, encoded } = pick(missing < 3 && further.length > 0 ? further : messages, which);
      const content = damaged(encoded.frame.bytes, edits);
      const frame = {
        from,
        bytes: content,
        start: 0,
        end: content.length,
        size: content.length + (missing === 8 ? 50 : 0),
      };
      const message = encoded.decoder.summarize(frame, encoded.context);
      expect(message.diagnostics?.filter(({ code }) => code === 'internal-error') ?? []).toEqual([]);
      // The first reading may have taught it something, so the two passes are compared after that.
      // The UI decodes from a copy of the context.
      expect(shown(encoded.decoder.summarize(frame, encoded.context))).toEqual(
        shown(encoded.decoder.dissect(frame, structuredClone(encoded.context)).message),
      );
      expectSound([
        JSON.parse(jsonLine(new TrafficRecord(1, at, connection, from, message, { ...encoded, frame }), true)),
      ]);
    });
    fc.assert(property, runs(800));
  });

  test('a damaged message in a conversation leaves the later ones decodable', async () => {
    const property = fc.asyncProperty(index, index, damage, async (which, position, edits) => {
      const whole = pick(conversations, which);
      const bad = 2 + (position % (whole.length - 8));
      const flow = new Flow();
      for (const [i, { side, bytes: message }] of whole.slice(0, bad + 30).entries())
        flow.send(side, i === bad ? damaged(message, edits) : message);
      const records = await decode(flow.capture, { ranges: true, limits: { 'message-bytes': 2 ** 20 } });
      expectSound(records);
      const last = flow.segments.findLastIndex(({ side }) => side === whole[bad].side);
      fc.pre(whole.slice(bad + 1, bad + 30).some(({ side }) => side === whole[bad].side));
      expect(records.filter(({ kind }) => kind !== 'notice').map(({ packet }) => packet)).toContain(last + 1);
    });
    await fc.assert(property, runs(20));
  });

  test('bare bytes', async () => {
    const property = fc.asyncProperty(index, damage, fc.boolean(), async (which, edits, isNamed) => {
      const run = [0, 1, 2].map((step) => pick(messages, which + step).encoded.frame.bytes);
      expectSound(await decodeBare(isNamed ? protocol : undefined, damaged(bytes(run), edits), { ranges: true }));
    });
    await fc.assert(property, runs(40));
  });
});
