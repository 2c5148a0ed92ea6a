import type { Probe, ProbeFact } from '../engine/probe.ts';
import { asText } from '../engine/value.ts';
import { FLAG, FRAME_HEADER_SIZE, PREAMBLE, UNFRAGMENTED } from './fields.ts';

const AUTHENTICATION = 0x000100;
const DEFAULT_CLUSTER = 'dev';
const SERIALIZATION_VERSION = 1;
const CLIENT = { type: 'GRIDTAP', version: '5.0.0', name: 'gridtap probe' } as const;

function frame(flags: number, content: Buffer = Buffer.alloc(0)): Buffer {
  const header = Buffer.alloc(FRAME_HEADER_SIZE);
  header.writeInt32LE(FRAME_HEADER_SIZE + content.length, 0);
  header.writeUInt16LE(flags, 4);
  return Buffer.concat([header, content]);
}

const text = (value: string | undefined): Buffer =>
  value === undefined ? frame(FLAG.null) : frame(0, Buffer.from(value));

export const probe: Probe = {
  requests({ cluster = DEFAULT_CLUSTER, user, password }): Buffer[] {
    const header = Buffer.alloc(16);
    header.writeInt32LE(AUTHENTICATION, 0);
    header.writeInt32LE(1, 4); // correlation id
    header.writeInt32LE(-1, 12); // partition
    const clientUuid = Buffer.concat([Buffer.of(0), crypto.getRandomValues(new Uint8Array(16))]);
    const frames = [
      frame(UNFRAGMENTED, Buffer.concat([header, clientUuid, Buffer.of(SERIALIZATION_VERSION)])),
      ...[cluster, user, password, CLIENT.type, CLIENT.version, CLIENT.name].map(text),
      frame(FLAG.begin), // no labels
      frame(FLAG.end | FLAG.final),
    ];
    return [Buffer.concat([Buffer.from(PREAMBLE), ...frames])];
  },

  describe([{ message, fields }], { cluster = DEFAULT_CLUSTER }): ProbeFact[] {
    if (message.status !== 'ok')
      return [
        [
          'authentication',
          `refused for the cluster name "${cluster}": ${message.error}; see --cluster, --user and --password`,
        ],
      ];
    const { serverHazelcastVersion, clusterId, partitionCount, memberUuid, memberInfos } = fields;
    const facts: ProbeFact[] = [
      ['authentication', `accepted for the cluster "${cluster}"`],
      ['server version', asText(serverHazelcastVersion ?? '')],
      ['cluster id', asText(clusterId ?? '')],
      ['partitions', asText(partitionCount ?? '')],
      ['member id', asText(memberUuid ?? '')],
      ['members', Array.isArray(memberInfos) ? (message.facts?.advertises?.addresses.join(', ') ?? '') : ''],
    ];
    return facts.filter(([, value]) => value !== '');
  },
};
