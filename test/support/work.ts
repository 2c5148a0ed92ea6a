/** What an Ignite client opens, and the pieces of work that it does. */
import { le32, le64 } from './bytes.ts';
import { opened, times } from './incidents.ts';
import { ignite } from './messages.ts';

export const release = (flow, id) => flow.client(ignite.request(id, 0, le64(id))).server(ignite.reply(id));

/** Continuous queries, each closed when `kept` later ones have been opened. */
export function listening(count, pause, kept = count) {
  const flow = opened();
  for (let id = 1; id <= count; id++) {
    flow
      .wait(pause)
      .client(ignite.request(id, 2006, ignite.cache('c'), le32(1), le64(0), 0, 101))
      .server(ignite.reply(id, le64(id)));
    if (id > kept) release(flow, id - kept);
  }
  return flow;
}

export const scanRequest = (id, size = 1) => ignite.request(id, 2000, ignite.cache('c'), 101, le32(size), le32(-1), 0);

/** A scan that is read to its end, with `micros` for each page. */
export function paged(flow, pages, size, micros = 0) {
  const rows = [le32(size), times(size, (key) => [ignite.int(key), ignite.int(0)])];
  flow.client(scanRequest(1, size)).server(ignite.reply(1, le64(7), rows, Number(pages > 1)));
  for (let page = 2; page <= pages; page++)
    flow
      .client(ignite.request(page, 2001, le64(7)))
      .wait(micros)
      .server(ignite.reply(page, rows, Number(page < pages)));
  return flow;
}

export function puts(flow, count, pause = 0) {
  for (let id = 1; id <= count; id++)
    flow
      .wait(pause)
      .client(ignite.put(id, `k${id}`, ignite.int(id)))
      .server(ignite.reply(id));
  return flow;
}
