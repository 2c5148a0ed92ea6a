/** Renders the README's picture from the real program: `npm run picture`. */
import { writeFileSync } from 'node:fs';
import { screenAsSvg } from './screen-svg.ts';
import { TerminalSession } from './terminal-session.ts';

const session = new TerminalSession([process.execPath, 'dist/gridtap.cjs', 'samples/hazelcast-events.pcapng'], {
  cols: 124,
  rows: 30,
});
await session.until('141 messages');
await session.type('/target\r').until(/ of 141/);
await session.type(':48\r').until('#48 hazelcast');
await session.type('\tGk').until(' at 49, 8 bytes');
writeFileSync('docs/screen.svg', screenAsSvg(session.terminal));
await session.type('q').exited;
