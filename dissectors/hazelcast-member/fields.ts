import { Catalogue, namesOf } from '../engine/catalogue.ts';
import { DISCLOSURES } from './disclosures.ts';

export const catalogue = new Catalogue('hazelcast-member', DISCLOSURES);

/** Each end opens with this. */
export const GREETING = 'HZC';
export const PACKET_VERSION = 4;
export const HEADER_SIZE = 11;
export const FLAG = { response: 0x02, urgent: 0x10, control: 0x40 } as const;
/** Three bits of the flags. */
export const TYPE = { mask: 0x25, operation: 0x01, event: 0x04, jet: 0x05, handshake: 0x20 } as const;
export const TYPE_NAMES: Readonly<Record<number, string>> = {
  1: 'operation',
  4: 'event',
  5: 'Jet',
  32: 'handshake',
  33: 'SQL',
};

export const PACKET = catalogue.fields('packet', {
  version: 'Version of the packet format, always 4',
  flags: ['The type of packet in the bits 0x25, and options', { hex: true, bits: namesOf(FLAG) }],
  partitionId: 'The partition; -1 for none. In an event, a hash that keeps related events in order',
  size: 'Bytes after this field',
});

export const F = catalogue.fields('', {
  greeting: ['HZC, with which each end opens a connection', { shape: 'framing' }],
  packet: "A packet's header",
  class: 'The class that a packet holds, after its factory',
  byteOrder: 'Set if the cluster writes little-endian, which its ids show',
  body: 'Bytes whose layout only their class knows',
  acknowledges: 'Record number of the write whose backup is acknowledged',
  isData: ['Whether an object follows with its length, or without', { shape: 'framing' }],
});

export const PROBLEM = catalogue.problems({
  opaque: ['info', 'not-understood', 'Only its class knows the layout of a body'],
  unknownClass: ['warning', 'not-understood', 'The factory and class ids are not those of Hazelcast 4.2 to 5.7'],
});
