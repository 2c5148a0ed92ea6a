/** The logs of strace, Netty, socat and tcpdump, whose lines say where the bytes in or under them passed. */

import type { Role } from '../../dissectors/engine/frame.ts';
import { type Block, type Origin, sliceOf } from './block.ts';
import { stringTokens } from './code.ts';
import { STAMP } from './margins.ts';

const CALL = new RegExp(
  String.raw`^\s*(?:\[pid\s+(\d+)\]\s*|(\d+)\s+)?(?:(?:${STAMP}|\d+\.\d+)\s+)?(?:(\w+)\((\d*)|<\.\.\. (\w+) resumed>)`,
);
const TRANSFER = /^(?:(read|readv|recv|recvfrom|recvmsg)|write|writev|send|sendto|sendmsg)$/;
const C_STRING = /(iov_base=|\{)?"((?:[^\\"]|\\.)*)"(\.\.\.)?/g;
const RESULT = /\)\s+= (-?\d+)(?: [^"]*)?$/;
const NETTY = /\[id: (0x[0-9a-f]+)\b.*\] (READ|WRITE|RECEIVED)\b/i;
const SOCAT = /^\s*([<>]) \d{4}\/\d\d\/\d\d [\d:.]+\s+length=\d+/;
const PACKET_TIME = new RegExp(String.raw`^\s*(${STAMP})\s.*\bIPv?[46]?\b`);
const PACKET_ENDS = /(?:^|\s)([\w.:-]+\.[\w-]+) > ([\w.:-]+\.[\w-]+): /;

export class LogReader {
  /** What the latest line of the log has said of the dump under it. */
  private heading: { readonly origin: Origin; readonly from?: Role } | undefined;
  private time: string | undefined;
  /** By process: the descriptor of a call that another line will finish. */
  private readonly unfinished = new Map<string | undefined, string>();

  /** Whether the line is a log's own, and if it holds bytes, those. */
  read(text: string, line: number): Block | boolean {
    const time = PACKET_TIME.exec(text)?.[1];
    const [netty, socat, ends] = [NETTY, SOCAT, PACKET_ENDS].map((pattern) => pattern.exec(text));
    this.time = time ?? this.time;
    if (netty) this.heading = { origin: { connection: `${netty[1]}`, way: `${netty[2]}` } };
    else if (socat)
      this.heading = { origin: { connection: '', way: `${socat[1]}` }, from: socat[1] === '>' ? 'client' : 'server' };
    else if (ends)
      this.heading = { origin: { connection: ends.slice(1).sort().join(' '), way: `${ends[1]}`, time: this.time } };
    else return time !== undefined || this.readCall(text, line);
    return true;
  }

  /** For the block under a line of the log. */
  place(block: Block): Block {
    const { heading } = this;
    this.heading = undefined;
    return heading ? { ...block, ...heading, isTentative: false } : block;
  }

  private readCall(text: string, line: number): Block | boolean {
    const [, pid, barePid, begun, descriptor, resumed] = CALL.exec(text) ?? [];
    const result = RESULT.exec(text)?.[1];
    if (result === undefined && !text.endsWith('<unfinished ...>')) return false;
    const transfer = TRANSFER.exec(begun ?? resumed ?? '');
    // What is only peeked at is read again.
    if (!transfer || /, (?:\w+\|)*MSG_PEEK\b[^"]*$/.test(text)) return (begun ?? resumed) !== undefined;
    if (descriptor) this.unfinished.set(pid ?? barePid, descriptor);
    const strings = [...text.matchAll(C_STRING)];
    const parts = /v$|msg$/.test(transfer[0]) ? strings.filter(([, isPart]) => isPart) : strings.slice(0, 1);
    const cut = parts.findIndex((found) => found[3]);
    const tokens = parts
      .slice(0, cut < 0 ? undefined : cut + 1)
      .flatMap(({ index, 1: lead = '', 2: content = '' }) => stringTokens(content, line, index + lead.length + 1));
    const size = Number(result ?? tokens.length);
    const origin = { connection: `${this.unfinished.get(pid ?? barePid)}`, way: transfer[1] ? 'in' : 'out' };
    const isAbridged = cut >= 0 && (result === undefined || size > tokens.length);
    const advice = 'strace has cut this string short; give it -s 65536';
    const doubts = isAbridged ? [{ line, column: 0, width: 1, severity: 'info' as const, text: advice }] : [];
    const block = sliceOf({ rows: [{ line, tokens, isAbridged }], doubts, origin }, { offset: 0, size });
    return block.rows.length === 0 || block;
  }
}
