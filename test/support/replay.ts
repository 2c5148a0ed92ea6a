import { expect } from 'vitest';
import { until } from './cli.ts';
import { conversationOf, decode, gist, messagesIn } from './decode.ts';
import { dial, receive, serve, tapTo } from './network.ts';
import { Flow } from './packets.ts';

/** Plays both ends of a recorded conversation through the tap. */
export async function expectReplayedThroughTap(path) {
  const conversation = await conversationOf(path);
  const sockets = [];
  const tap = await tapTo(await serve((socket) => sockets.push(socket)));
  sockets.push(dial(tap.port));
  await until(() => sockets.length === 2);
  const flow = new Flow();
  for (const { side, bytes } of conversation) {
    sockets[side].write(bytes);
    flow.send(side, bytes);
    expect((await receive(sockets[1 - side], bytes.length)).equals(bytes)).toBe(true);
  }
  expect(await tap.stop()).toBe(0);
  expect(messagesIn(tap.records()).length).toBe(conversation.length);
  expect(messagesIn(tap.records()).map(gist)).toEqual(messagesIn(await decode(flow.capture)).map(gist));
}
