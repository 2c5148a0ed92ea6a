import { ignite } from './messages.ts';
import { Flow } from './packets.ts';

export const HOSTILE = [
  '\x1b]0;title\x07\x1b[2J',
  '\u009b31m\u202e\r\n\x7f',
  '{red-fg}tag{/}',
  '__proto__',
  '=1+1',
  '@SUM(A1)',
  '-2+3',
  '<script>document.title="run"</script><img src="http://127.0.0.1:9/">',
];

/** Each text is the name of a cache, a key, a value and an error. */
export function hostileCapture() {
  const flow = new Flow({ port: 10800 }).client(ignite.hello).server(ignite.welcome);
  for (const [index, text] of HOSTILE.entries()) {
    const [id, tagged] = [2 * index + 1, ignite.string(text)];
    flow.client(ignite.request(id, 1052, tagged)).server(ignite.reply(id));
    flow.client(ignite.request(id + 1, 1001, ignite.cache(text), tagged, tagged)).server(ignite.error(id + 1, text));
  }
  return flow.capture;
}

export const isSafeForTerminal = (text) => !/(?![\n\t])[\p{Cc}\u202e]/u.test(text);
