/** Servers and clients on loopback. */
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { jsonLines, start, until } from './cli.ts';

const open = [];

export function closeSockets() {
  for (const close of open.splice(0)) close();
}

function tracked(socket) {
  open.push(() => socket.destroy());
  return socket.on('error', () => {});
}

/** Gives the port. */
export async function listen(server, host = '127.0.0.1') {
  open.push(() => server.close());
  await once(server.on('connection', tracked).on('secureConnection', tracked).listen(0, host), 'listening');
  return server.address().port;
}

export const serve = (handle, host) => listen(createServer({ allowHalfOpen: true, noDelay: true }, handle), host);
export const dial = (port, host = '127.0.0.1') => tracked(connect({ host, port, allowHalfOpen: true, noDelay: true }));

/** A port on which nothing listens. */
export async function freePort() {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), 'close');
  return port;
}

export function receive(socket, size) {
  return new Promise((resolve, reject) => {
    const chunks = [];
    let missing = size;
    const gone = () => reject(new Error(`closed with ${missing} bytes missing`));
    const take = (chunk) => {
      chunks.push(chunk);
      missing -= chunk.length;
      if (missing > 0) return;
      const received = Buffer.concat(chunks);
      socket.pause().off('data', take).off('close', gone);
      if (missing < 0) socket.unshift(received.subarray(size));
      resolve(received.subarray(0, size));
    };
    socket.on('data', take).on('close', gone).resume();
  });
}

export function exchange(socket, request, replySize) {
  socket.write(request);
  return receive(socket, replySize);
}

/** Relays to a port, and adds what passes to a Flow. */
export function recordingRelay(port, flow) {
  return serve((client) => {
    const sockets = [client, dial(port)];
    for (const [side, socket] of sockets.entries())
      socket.on('data', (chunk) => flow.send(side, chunk)).pipe(sockets[1 - side]);
  });
}

/** Waits until a running tap listens. Its records are those that it has printed as JSON. */
export async function listening(running, routes = 1) {
  const ports = () => [...running.stderr.matchAll(/listening on \S+:(\d+)\n/g)].map(([, port]) => Number(port));
  await until(
    () => ports().length === routes || running.child.exitCode !== null,
    () => running.stderr,
  );
  const records = () => jsonLines(running.stdout.slice(0, running.stdout.lastIndexOf('\n') + 1));
  return Object.assign(running, { port: ports()[0], ports: ports(), records });
}

export function tapTo(port, args = [], options = {}) {
  return listening(start(['tap', '--listen', '0', '--to', `127.0.0.1:${port}`, '--format', 'json', ...args], options));
}
