import { expect, test } from 'vitest';
import { reportContents } from '../../output/report/contents.ts';
import { pageHtml } from '../../output/report/html.ts';
import { reportText } from '../../output/report/text.ts';
import { le32 } from '../support/bytes.ts';
import { opened, SECOND } from '../support/incidents.ts';
import { ignite } from '../support/messages.ts';
import { reportOn } from '../support/report.ts';

const SCREEN = { width: 80, height: 22, mostRows: 8 };
const PIPE = { ...SCREEN, height: Number.POSITIVE_INFINITY };
const textOf = (report, page) => reportText('a.pcap', report, page, (text) => text);
const [GET, CLEAR, CREATE, NULL] = [1000, 1013, 1052, 101];

/** Two caches are read for 40 s. Halfway, one of them is cleared. */
function cleared() {
  const flow = opened();
  let id = 0;
  const call = (code, body, ...reply) =>
    flow.client(ignite.request(++id, code, body)).server(ignite.reply(id, ...reply));
  for (const name of ['carts', 'users']) call(CREATE, ignite.string(name));
  for (let i = 0; i < 400; i++) {
    if (i === 200) call(CLEAR, ignite.cache('carts'));
    flow.wait(SECOND / 10);
    call(GET, [ignite.cache('carts'), ignite.int(i % 50)], i < 200 ? ignite.int(1) : NULL);
    call(GET, [ignite.cache('users'), ignite.int(i % 50)], ignite.int(1));
  }
  return flow.capture;
}
const report = await reportOn(cleared());

test('the screen sets the group that is blamed beside the rest', () => {
  const screen = textOf(report, SCREEN);
  expect(screen).toMatch(/^missed +·{8,}.?█{8,} peak 100%, carts/m);
  expect(screen).toMatch(/^the rest ·{16,} none$/m);
  expect(screen.trimEnd().split('\n').length).toBeLessThanOrEqual(SCREEN.height);
});

test('the timeline has the hits and the clear', () => {
  const text = textOf(report, PIPE);
  expect(text).toMatch(/^hits +█{8,}.?[▄▅]{8,} lowest/m);
  expect(text).toMatch(/^events +L? +C +C clear/m);
  expect(text).toMatch(/^Rare events\n(.+\n)+.* clear .*CACHE_CLEAR carts/m);
});

test('the page has the same pictures', () => {
  const page = pageHtml(reportContents('a.pcap', report, 8), undefined);
  expect(page).toContain('aria-label="missed: carts');
  expect(page).toMatch(/<title>[\d:.]+ clear: CACHE_CLEAR carts by /);
});

test('a login is on the first screen only if it failed', async () => {
  const healthy = await reportOn(
    opened()
      .client(ignite.get(1, 'k'))
      .server(ignite.reply(1, 3, le32(1))).capture,
  );
  const failed = { ...healthy, operations: healthy.operations.map((row) => ({ ...row, errors: 1 })) };
  const hasLogin = (one, page) => /^HANDSHAKE/m.test(textOf(one, page));
  expect([hasLogin(healthy, SCREEN), hasLogin(healthy, PIPE), hasLogin(failed, SCREEN)]).toEqual([false, true, true]);
});
