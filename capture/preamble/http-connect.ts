/** HTTP's CONNECT. Its headers may hold a password, so only the first lines are shown. */

import { mayBeginWith, type Step } from './step.ts';

const REQUEST = Buffer.from('CONNECT ');
const RESPONSE = Buffer.from('HTTP/1.');
const LOGIN = /^(?:(?:proxy-)?authorization|cookie):[ \t]*\S/im;
const END_OF_HEADERS = /\r?\n\r?\n/;

export const connectRequest: Step = (bytes) => {
  if (!mayBeginWith(bytes, REQUEST)) return 'no';
  const head = headOf(bytes);
  if (!head) return 'more';
  const [, target, address, port] = /^CONNECT (\[?([\w.:%-]{1,255}?)\]?:(\d{1,5})) HTTP\/1\./.exec(head) ?? [];
  if (!address) return 'no';
  const preamble = { text: `HTTP CONNECT to ${target}`, server: { address, port: Number(port) } };
  return { size: head.length, preamble, hasCredentials: LOGIN.test(head), answer: connectResponse };
};

const connectResponse: Step = (bytes) => {
  if (!mayBeginWith(bytes, RESPONSE)) return 'no';
  const head = headOf(bytes);
  if (!head) return 'more';
  const status = /^HTTP\/1\.\d (\d{3}[ -~]{0,80})/.exec(head)?.[1];
  if (!status) return 'no';
  if (status.startsWith('2')) return { size: head.length };
  const preamble = { text: `the proxy refused HTTP CONNECT: ${status}`, isRefusal: true };
  return { size: head.length + Number(/^content-length: *(\d{1,9})/im.exec(head)?.[1] ?? 0), preamble };
};

function headOf(bytes: Buffer): string | undefined {
  const text = bytes.toString('latin1');
  const end = END_OF_HEADERS.exec(text);
  return end ? text.slice(0, end.index + end[0].length) : undefined;
}
