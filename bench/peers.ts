/** The other ends for the tap's benchmark, each a process of its own: `server`, or `relay PORT`. */

import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { kvakPacket } from './load.ts';

const REPLY = kvakPacket(0, 4, Buffer.of(1, 1), Buffer.alloc(100, 'v'));

/** Answers every KVAK packet with a value. */
function serve(socket: Socket): void {
  let pending: Buffer = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    pending = pending.length > 0 ? Buffer.concat([pending, chunk]) : chunk;
    const replies: Buffer[] = [];
    while (pending.length >= 10 && pending.length >= 10 + pending.readUInt32BE(6)) {
      const reply = Buffer.from(REPLY);
      pending.copy(reply, 1, 1, 5);
      replies.push(reply);
      pending = pending.subarray(10 + pending.readUInt32BE(6));
    }
    if (replies.length > 0) socket.write(Buffer.concat(replies));
  });
}

function relay(socket: Socket): void {
  const upstream = connect({ host: '127.0.0.1', port: Number(process.argv[3]), noDelay: true });
  socket.pipe(upstream.on('error', () => socket.destroy())).pipe(socket);
}

const server = createServer({ noDelay: true }, (socket) =>
  (process.argv[2] === 'relay' ? relay : serve)(socket.on('error', () => {})),
);
server.listen(0, '127.0.0.1', () => console.error(`listening on 127.0.0.1:${(server.address() as AddressInfo).port}`));
