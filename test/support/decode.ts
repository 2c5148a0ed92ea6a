import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { fileInput } from '../../capture/input/input.ts';
import { PROTOCOLS } from '../../dissectors/registry.ts';
import { decodeCapture, decodeStream } from '../../library/index.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { runSource } from '../../records/run-source.ts';
import { CaptureSource } from '../../records/sources/capture-source.ts';
import { bytes } from './bytes.ts';

export async function all(records) {
  const found = [];
  for await (const record of records) found.push(record);
  return found;
}

export const decode = (capture, options) => all(decodeCapture(capture, options));
export const decodeBare = (protocol, parts, options) => all(decodeStream(bytes(parts), { protocol, ...options }));

export const messagesIn = (records) => records.filter(({ kind }) => kind !== 'notice');
export const codesOf = (record) => record.diagnostics?.map(({ code }) => code) ?? [];
export const nodesOf = (tree = []) => tree.flatMap((node) => [node, ...nodesOf(node.children)]);

/** What a message says, without when and where it passed. */
export const gist = ({ kind, op, id, key, value, status, fields }) => ({ kind, op, id, key, value, status, fields });

/** The samples that decode with no further file. */
export const SAMPLES = readdirSync('samples')
  .filter((name) => /^(?:ignite3?|hazelcast|juno|kvak)-(?!tls).*\.pcap(?:ng)?$/.test(name))
  .map((name) => `samples/${name}`);

export const protocolOfSample = (path) => /^samples\/(hazelcast-member|ignite-jdbc|\w+)/.exec(path)[1];

/** Runs a capture file into a sink, and gives the census of its packets. */
export async function runCapture(path, sink, limits = DEFAULT_LIMITS) {
  const source = new CaptureSource([fileInput(path)], limits);
  await all(runSource(source, sink, { settings: { limits, protocols: PROTOCOLS } }));
  return source.census;
}

/** The analysis's own records, which still have their bytes. */
export async function trafficOf(path) {
  const records = [];
  const record = (found) => {
    found.detach();
    records.push(found);
  };
  await runCapture(path, { record });
  return records;
}

/** The messages of a capture's busiest connection, as they were sent. */
export async function conversationOf(path) {
  const sent = (await trafficOf(path)).filter(({ encoded }) => encoded);
  const count = (conn) => sent.filter(({ connection }) => connection.conn === conn).length;
  const [busiest] = [...new Set(sent.map(({ connection }) => connection.conn))].sort((a, b) => count(b) - count(a));
  return sent
    .filter(({ connection }) => connection.conn === busiest)
    .map(({ from, encoded }) => ({ side: from === 'client' ? 0 : 1, bytes: encoded.frame.bytes }));
}

/** What is wrong with a record's ranges, if anything. The leaves must cover each byte once, in order. */
export function rangeFault({ tree, size, diagnostics = [] }) {
  const fault = diagnostics.find(({ code }) => code === 'internal-error');
  if (fault || !tree) return fault?.text;
  let covered = 0;
  const visit = (nodes) => {
    for (const node of nodes.filter(({ offset }) => offset !== undefined)) {
      if (node.offset !== covered) return `${node.name} begins at ${node.offset}, not ${covered}`;
      const hasParts = node.children?.some(({ offset }) => offset !== undefined);
      const inner = hasParts ? visit(node.children) : undefined;
      if (inner) return inner;
      if (hasParts && covered !== node.offset + node.size) return `the parts of ${node.name} end at ${covered}`;
      covered = node.offset + node.size;
    }
    return undefined;
  };
  const outside = diagnostics.find((it) => it.offset < 0 || it.size < 0 || it.offset + it.size > size);
  const isWhole = !diagnostics.some(({ code }) => code === 'incomplete');
  const broken = visit(tree) ?? (outside && `${outside.code} lies outside the message`);
  return (
    broken ??
    (covered > size || (isWhole && covered < size && !diagnostics.length) ? `${covered} of ${size} bytes` : undefined)
  );
}

/** For real traffic: every byte is explained and nothing is malformed. Needs `ranges`. */
export function expectFullyDecoded(records) {
  expect(records.length).toBeGreaterThan(0);
  const faults = records.flatMap((record) => {
    const undecoded = nodesOf(record.tree).some(({ name }) => name === 'undecoded') && 'undecoded bytes';
    const malformed = record.diagnostics?.find(({ category }) => category === 'malformed')?.text;
    const fault = rangeFault(record) || malformed || undecoded;
    return fault ? [`#${record.n} ${record.op} ${record.kind}: ${fault} ${codesOf(record)}`] : [];
  });
  expect(faults).toEqual([]);
}
