// `serve PORT` answers KVAK gets. `call HOST PORT` makes some on several connections, and prints how many were answered.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const [role, ...address] = process.argv.slice(2);
const packet = (id, type, payload) => Buffer.from([1, 0, 0, 0, id, type, 0, 0, 0, payload.length, ...payload]);

if (role === 'serve') {
  const answer = (socket) => socket.on('data', (request) => socket.write(packet(request[4], 4, [1, 1, 118])));
  createServer(answer).listen(Number(address[0]), () => console.log('listening'));
} else {
  let answered = 0;
  for (const calls of [40, 10, 5]) {
    const socket = connect(Number(address[1]), address[0]);
    for (let id = 1; id <= calls; id++, answered++) {
      socket.write(packet(id, 3, Buffer.from(`key${id}`)));
      await once(socket, 'data');
    }
    await once(socket.end(), 'close');
  }
  console.log(answered);
}
