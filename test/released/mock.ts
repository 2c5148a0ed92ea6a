import { kvak } from '../support/messages.ts';
import { serve } from '../support/network.ts';

/** In a command, this stands for the mock's address. */
export const SERVER = '{server}';

/** A KVAK server that accepts every login and write, and has only the key "greeting". Gives its address. */
export async function startMock() {
  const replyTo = (request) => {
    const [id, type] = [request.readUInt32BE(1), request[5]];
    if (type !== 3) return kvak.packet(id, type + 1, 1);
    return request.includes('greeting') ? kvak.found(id, 'hello world') : kvak.missing(id);
  };
  const port = await serve((socket) =>
    socket.on('data', (request) => socket.write(replyTo(request))).on('end', () => socket.end()),
  );
  return `127.0.0.1:${port}`;
}
