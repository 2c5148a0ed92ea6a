import { expect } from 'vitest';
import { gridtap, jsonLines, scratchFile } from './cli.ts';
import { ignite } from './messages.ts';
import { Flow } from './packets.ts';

/** The records that a process with a capped heap prints. */
export function decoded(capture, args = [], heapMb = 200) {
  const { status, stdout, stderr } = gridtap(['decode', '--format', 'json', scratchFile('a.pcap', capture), ...args], {
    heapMb,
  });
  expect([status, stderr]).toEqual([0, expect.stringMatching(/ packets, /)]);
  return jsonLines(stdout);
}

export const textsOf = (records) =>
  records.flatMap(({ diagnostics = [] }) => diagnostics.map(({ text }) => text)).join('\n');
export const igniteFlow = () => new Flow({ port: 10800 }).client(ignite.hello).server(ignite.welcome);
export const thenNext = (flow) => flow.client(ignite.get(2, 'next')).server(ignite.reply(2, 101)).capture;
