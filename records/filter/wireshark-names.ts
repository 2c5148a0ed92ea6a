/** Hints for Wireshark's field names that gridtap lacks. The first matching row is used. */
const ANSWERS: readonly (readonly [name: RegExp, answer: string])[] = [
  [/^tcp\.stream$/, 'use conn, which counts from 1'],
  [/^(?:frame\.(?:cap_)?len|tcp\.(?:len|pdu\.size)|ip\.len|data\.len)$/, "use size, which is the message's"],
  [/^frame\.time_(?:epoch|utc)$/, 'use time'],
  [
    /^(?:frame\.time_delta\w*|tcp\.time_\w+|tcp\.analysis\.\w*rtt|(?:http|dns|rpc|smb2?)\.time)$/,
    'use latency for the time since a request, or -t delta',
  ],
  [/^(?:frame\.protocols|_ws\.col\.protocol)$/i, 'use protocol'],
  [/^_ws\.col\.info$/i, 'use op, target, key, status and value'],
  [
    /^(?:ip(?:v6)?\.(?:src_|dst_)?host|_ws\.col\.(?:source|destination))$/i,
    'use src, dst or ip.addr; names are not resolved',
  ],
  [/^_ws\.malformed/, 'use diagnostics.category == malformed'],
  [/^_ws\.expert/, 'use diagnostics'],
  [/^tcp\.analysis\.(?:\w*lost_segment)$/, 'use gap'],
  [
    /^tcp\.(?:analysis|flags|window_size|completeness)/,
    'records are messages, not packets; gridtap stats counts resends, resets and zero windows for each connection',
  ],
  [/^(?:frame|data|tcp\.(?:payload|segment_data)|data\.\w+)$/, 'use fields contains "text", or key and value'],
  [/^(?:tls|ssl)(?:\.|$)/, 'TLS has no fields here; protocol == tls shows the connections that were not decrypted'],
  [/^http(?:\.|$)/, 'HTTP has no fields here; protocol == http shows its connections'],
  [/^(?:tcp|ip|ipv6)$/, 'every record comes from TCP; use ip.addr, ipv6.addr or tcp.port'],
  [
    /^(?:eth|sll|vlan|arp|icmp(?:v6)?|udp|dns|ip|ipv6|tcp|frame|_ws)(?:\.|$)/,
    'gridtap has no equivalent, since its records are messages over TCP and not packets',
  ],
];

export function answerToWireshark(name: string): string | undefined {
  return ANSWERS.find(([pattern]) => pattern.test(name))?.[1];
}
