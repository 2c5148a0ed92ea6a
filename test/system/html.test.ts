import { execSync } from 'node:child_process';
import { chromium } from 'playwright-core';
import { afterAll, expect, test } from 'vitest';
import { gridtap, scratchFile } from '../support/cli.ts';
import { kvak } from '../support/messages.ts';
import { Flow } from '../support/packets.ts';

const browser = await chromium.launch({
  executablePath: execSync('command -v chromium', { encoding: 'utf8' }).trim(),
  args: [
    '--disable-gpu',
    '--disable-quic',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ],
});
afterAll(() => browser.close());

async function open(capture) {
  const file = scratchFile('report.html');
  expect(gridtap(['stats', capture, '--html', file]).status).toBe(0);
  const page = await browser.newPage({ offline: true });
  const events = [];
  for (const event of ['request', 'console', 'pageerror', 'dialog']) page.on(event, () => events.push(event));
  await page.goto(`file://${file}`);
  return { page, events };
}

test('the page has findings, charts and tables, and loads only itself', async () => {
  const { page, events } = await open('samples/hazelcast-logins.pcap');
  expect(await page.locator('.finding').first().innerText()).toContain('refused 1 login');
  expect(await page.locator('h2').allInnerTexts()).toEqual(
    expect.arrayContaining([expect.stringMatching(/^Operations/), expect.stringMatching(/^Connections/)]),
  );
  expect(await page.locator('svg:has(rect)').count()).toBe(2);
  expect((await page.locator('svg').first().boundingBox()).height).toBeGreaterThan(50);
  expect(events).toEqual(['request']);
});

test('the timeline has round times, value axes, a lane for each server and the findings, whose examples unfold', async () => {
  const { page } = await open('samples/hazelcast-frozen.pcap.gz');
  const labels = await page.locator('svg').first().locator('text').allTextContents();
  expect(labels).toEqual(
    expect.arrayContaining(['09:38:47', '09:38:53', '0', '400/s', '127.0.0.12:5701', '1. server-stalled']),
  );
  expect(await page.locator('rect.silent').count()).toBeGreaterThan(40);
  const example = page.locator('#finding-1 td', { hasText: '#348' });
  expect(await example.isVisible()).toBe(false);
  await page.locator('#finding-1 summary').click();
  expect(await example.isVisible()).toBe(true);
});

test('markup in a key stays text', async () => {
  const key = '</td><img src=x onerror=alert(1)>';
  const flow = new Flow().client(kvak.get(1, key)).server(kvak.missing(1));
  const { page, events } = await open(scratchFile('markup.pcap', flow.capture));
  expect(await page.locator('td').allInnerTexts()).toContain(`"${key}"`);
  expect(await page.locator('img').count()).toBe(0);
  expect(events).toEqual(['request']);
});
