/** Traffic of any rate, made as records and fed straight to the analysis, with a cause planted in it or none. */
import { Collector } from '../../analysis/collector.ts';
import { Message, traitsWith } from '../../dissectors/engine/message.ts';
import { reportOf } from '../../output/report/report.ts';
import { ConnectionInfo } from '../../records/connection-info.ts';
import { DEFAULT_LIMITS } from '../../records/limits.ts';
import { RequestStub, TrafficRecord } from '../../records/record.ts';

export const START_SECONDS = 1_700_000_000;
const SECOND = 1e6;
const TRAITS = { get: traitsWith({ lookup: true }), put: traitsWith({}), replace: traitsWith({}) };

export function randomOf(seed) {
  let state = Math.imul(seed ^ 0x9e3779b9, 0x85ebca6b);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ (state >>> 15), state | 1);
    const again = mixed ^ (mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61));
    return (((again ^ (again >>> 14)) >>> 0) + 0.5) / 2 ** 32;
  };
  return {
    next,
    between: (low, high) => low + (high - low) * next(),
    scaled: (low, high) => low * (high / low) ** next(),
    pick: (items) => items[Math.floor(next() * items.length)],
    normal: () => Math.sqrt(-2 * Math.log(next())) * Math.cos(2 * Math.PI * next()),
  };
}

const named = (count, name) => Array.from({ length: count }, (_, index) => name(index + 1));

/** A cluster and its workload, with the jitter, misses and stray errors that healthy traffic has. */
export function worldOf(random, rate) {
  const targets = named(random.pick([2, 3, 5]), (n) => `map${n}`);
  return {
    rate,
    seconds: random.between(20, 30),
    values: {
      server: named(random.pick([2, 3, 4]), (n) => `10.0.1.${n}:5701`),
      client: named(random.pick([2, 3, 4]), (n) => `10.0.2.${n}`),
      target: targets,
      op: ['get', 'get', 'put', 'replace'],
    },
    usual: Object.fromEntries(
      targets.map((it) => [
        it,
        { micros: random.scaled(200, 1500), misses: random.between(0, 0.25), bytes: random.scaled(60, 900) },
      ]),
    ),
    spread: random.between(0.3, 0.9),
    strayErrors: random.pick([0, 0, 0.0005]),
    hiccups: named(random.pick([0, 2, 5]), () => ({
      at: random.between(0, 30) * SECOND,
      micros: random.scaled(10e3, 200e3),
    })),
  };
}

/** What a planted cause does to one exchange. */
const EFFECTS = {
  latency: (exchange, { strength }) => Object.assign(exchange, { micros: exchange.micros + 30_000 * 20 ** strength }),
  errors: (exchange, { strength }, random) =>
    random.next() < 0.4 + 0.6 * strength && Object.assign(exchange, { status: 'error' }),
  misses: (exchange, { strength }, random) =>
    exchange.op === 'get' && random.next() < 0.8 + 0.2 * strength && Object.assign(exchange, { status: 'miss' }),
  declined: (exchange) => exchange.op === 'replace' && Object.assign(exchange, { isDeclined: true }),
  unanswered: (exchange) => Object.assign(exchange, { isLost: true }),
  size: (exchange, { strength }) => Object.assign(exchange, { bytes: exchange.bytes * 30 * 10 ** strength }),
  drop: (exchange) => Object.assign(exchange, { copies: 0 }),
  rise: (exchange, { strength }) => Object.assign(exchange, { copies: 10 + Math.round(10 * strength) }),
};
export const MEASURES = Object.keys(EFFECTS);
/** No change to be found: latency grows evenly to `strength` times. */
EFFECTS.drift = (exchange, { strength, to }) =>
  Object.assign(exchange, { micros: exchange.micros * strength ** (exchange.start / SECOND / to) });

function timeAt(micros) {
  const whole = Math.round(micros);
  return {
    seconds: START_SECONDS + Math.floor(whole / SECOND),
    nanos: (whole % SECOND) * 1000,
    digits: 6,
    packet: 0,
    source: 'simulation',
  };
}

function* exchangesOf(world, random, causes) {
  const { values, usual, spread, hiccups, rate, seconds, strayErrors } = world;
  for (let start = 0; start < seconds * SECOND; start += (Math.log(1 / random.next()) * SECOND) / rate) {
    const [server, client, target, op] = [values.server, values.client, values.target, values.op].map(random.pick);
    const { micros, misses, bytes } = usual[target];
    const hiccup = hiccups.find((it) => start >= it.at && start < it.at + it.micros);
    const exchange = {
      start,
      server,
      client,
      target,
      op,
      copies: 1,
      isLost: false,
      micros: micros * Math.exp(spread * random.normal()) + (hiccup ? hiccup.at + hiccup.micros - start : 0),
      bytes: bytes * Math.exp(0.3 * random.normal()),
      status: random.next() < strayErrors ? 'error' : op === 'get' && random.next() < misses ? 'miss' : 'ok',
      isDeclined: op === 'replace' && random.next() < 0.05,
    };
    for (const cause of causes) {
      const isHit = start >= cause.from * SECOND && start < cause.to * SECOND;
      if (isHit && Object.entries(cause.group).every(([dimension, value]) => exchange[dimension] === value))
        EFFECTS[cause.measure](exchange, cause, random);
    }
    for (let copy = 0; copy < exchange.copies; copy++) yield exchange;
  }
}

export function simulate(world, random, cause) {
  const collector = new Collector(DEFAULT_LIMITS);
  play(world, random, cause ? [cause] : [], collector);
  return reportOf(collector.analyse());
}

export function play(world, random, causes, sink) {
  const connections = new Map();
  const connectionOf = ({ client, server }) => {
    if (!connections.has(client + server)) {
      const ends = [
        { address: client, port: 40_000 },
        { address: server.slice(0, -5), port: 5701 },
      ];
      const info = new ConnectionInfo(connections.size + 1, timeAt(0), false, ends);
      connections.set(client + server, Object.assign(info, { protocol: 'simulated', decoded: true }));
    }
    return connections.get(client + server);
  };
  let n = 0;
  const emit = (micros, connection, message, more) => {
    const from = message.kind === 'response' ? 'server' : 'client';
    const record = Object.assign(new TrafficRecord(++n, timeAt(micros), connection, from, message), more);
    if (message.kind === 'request') record.stub = new RequestStub(n, record.at, message);
    sink.record(record);
    return record;
  };
  const answer = ({ exchange: { start, micros, status, isDeclined, bytes }, sent }) => {
    const reply = Object.assign(new Message('response'), {
      status,
      error: status === 'error' ? 'Out of luck' : undefined,
    });
    if (isDeclined && status === 'ok') reply.note({ declined: 'condition' });
    emit(start + micros, sent.connection, reply, { request: sent.stub, size: Math.round(bytes) });
  };

  /** By the millisecond in which they are answered. */
  const due = [];
  const lost = [];
  let answeredUpTo = 0;
  const answerUntil = (micros) => {
    for (; answeredUpTo < Math.floor(micros / 1000); answeredUpTo++)
      for (const open of due[answeredUpTo]?.splice(0) ?? []) answer(open);
  };
  for (const exchange of exchangesOf(world, random, causes)) {
    const { start, micros, op, target, isLost } = exchange;
    answerUntil(start);
    const key = Math.floor(5000 * random.next() ** 2);
    const request = Object.assign(new Message('request'), { op, target, key, traits: TRAITS[op] });
    const open = { exchange, sent: emit(start, connectionOf(exchange), request, { size: 40 }) };
    const slot = Math.floor((start + micros) / 1000);
    if (isLost) lost.push({ request: open.sent.stub, connection: open.sent.connection });
    else if (due[slot]) due[slot].push(open);
    else due[slot] = [open];
  }
  answerUntil(world.seconds * SECOND);
  for (const { request, connection } of lost)
    emit(world.seconds * SECOND, connection, new Message('notice'), { request });
}
