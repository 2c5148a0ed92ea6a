import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { CaptureError, causeOf } from '../capture/capture-error.ts';
import { SettingError } from '../dissectors/engine/settings.ts';
import { stringify } from '../output/text/json-values.ts';
import { describeFault } from '../records/record-fault.ts';
import { BoundedServer } from './bounded-server.ts';
import { type Access, checkAccess, Refusal } from './control-access.ts';
import type { TapControl } from './tap-control.ts';

const CONNECTIONS = { most: 128, longestMs: 120_000 } as const;
const MOST_BODY_BYTES = 64 * 1024;
const PATIENCE_MS = 30_000;
const CHUNK_LENGTH = 64 * 1024;
const USUAL_HEADERS = { Connection: 'close', 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };
const CALLS = 'the calls are /rules, /rules/ID, /records and /report';

interface Call {
  readonly control: TapControl;
  readonly request: IncomingMessage;
  readonly query: URLSearchParams;
  /** What the path's pattern captured. */
  readonly id: string;
}

type Answer = { readonly status?: number; readonly headers?: Refusal['headers'] } & (
  | { readonly json: object }
  | { readonly lines: Iterable<string> }
);

interface Route {
  readonly path: RegExp;
  readonly parameters?: readonly string[];
  readonly methods: Readonly<Record<string, (call: Call) => Promise<Answer>>>;
}

const ROUTES: readonly Route[] = [
  { path: /^\/rules$/, methods: { GET: listRules, POST: addRule, DELETE: clearRules } },
  { path: /^\/rules\/(\d{1,15})$/, methods: { DELETE: removeRule } },
  { path: /^\/records$/, parameters: ['filter', 'after', 'partial'], methods: { GET: records } },
  { path: /^\/report$/, parameters: ['partial'], methods: { GET: report } },
];

/** Serves a TapControl over HTTP. */
export class ControlServer extends BoundedServer {
  /** `control` gives none until the tap has started. */
  constructor(control: () => TapControl | undefined, access: Access, warn: (text: string) => void) {
    const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
      const answer = await inTime(answerTo(request, control(), access)).catch((error) => answerFor(error, warn));
      // Nobody is left to tell that the caller has gone.
      await send(answer, response).catch(() => response.destroy());
    };
    super(serve, CONNECTIONS, (error) => warn(`cannot accept a call of the control: ${causeOf(error)}`));
  }
}

async function answerTo(request: IncomingMessage, control: TapControl | undefined, access: Access): Promise<Answer> {
  checkAccess(request.headers, access);
  const [, path = '', search] = /^([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? [];
  const route = ROUTES.find((it) => it.path.test(path));
  if (!route) throw new Refusal(404, CALLS);
  const handle = route.methods[request.method ?? ''];
  const allowed = Object.keys(route.methods).join(', ');
  if (!handle) throw new Refusal(405, `${path} takes ${allowed}`, { Allow: allowed });
  const query = new URLSearchParams(search);
  // A misspelt or half-encoded filter must not be answered as if it were another.
  for (const name of query.keys()) {
    if (!route.parameters?.includes(name))
      throw new Refusal(400, `${path} has no parameter "${name}"; in a filter, write & as %26`);
    if (query.getAll(name).length > 1) throw new Refusal(400, `"${name}" is given more than once`);
  }
  if (!control) throw new Refusal(503, 'the tap is still starting');
  return handle({ control, request, query, id: route.path.exec(path)?.[1] ?? '' });
}

async function listRules({ control }: Call): Promise<Answer> {
  return { json: await control.rules() };
}

async function addRule({ control, request }: Call): Promise<Answer> {
  return { json: { id: await control.addRule(await bodyOf(request)) } };
}

async function clearRules({ control }: Call): Promise<Answer> {
  await control.clearRules();
  return { json: {} };
}

async function removeRule({ control, id }: Call): Promise<Answer> {
  if (!(await control.removeRule(Number(id)))) throw new Refusal(404, `there is no rule ${id}`);
  return { json: {} };
}

async function records({ control, query }: Call): Promise<Answer> {
  const after = query.get('after') ?? '0';
  if (!/^\d{1,15}$/.test(after)) throw new Refusal(400, `"after" takes the number of a record, not "${after}"`);
  const isPartialWanted = wantsPartial(query);
  const { lines, last, incomplete } = await control.records(query.get('filter') ?? '', Number(after));
  const headers = { 'Gridtap-Last': last, ...(incomplete && { 'Gridtap-Incomplete': incomplete.reason }) };
  if (!incomplete || isPartialWanted) return { headers, lines };
  const error = `${incomplete.reason}. Ask with after=${incomplete.after}, or with partial=true for what there is`;
  return { status: 410, headers, json: { error, after: incomplete.after } };
}

async function report({ control, query }: Call): Promise<Answer> {
  const isPartialWanted = wantsPartial(query);
  const json = await control.report();
  if (json.incomplete === undefined) return { json };
  const headers = { 'Gridtap-Incomplete': json.incomplete };
  if (isPartialWanted) return { headers, json };
  throw new Refusal(410, `${json.incomplete}. Ask with partial=true for what there is`, headers);
}

function wantsPartial(query: URLSearchParams): boolean {
  const given = query.get('partial') ?? 'false';
  if (given !== 'true' && given !== 'false') throw new Refusal(400, `"partial" takes true or false, not "${given}"`);
  return given === 'true';
}

/** A body that is too long is still read to its end, or its sender might get a reset instead of the reason. */
async function bodyOf(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of request as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size <= MOST_BODY_BYTES) chunks.push(chunk);
    }
  } catch {
    throw new Refusal(400, 'the body was cut short');
  }
  if (size > MOST_BODY_BYTES) throw new Refusal(413, `a rule has at most ${MOST_BODY_BYTES} bytes`);
  return Buffer.concat(chunks).toString();
}

function inTime(answer: Promise<Answer>): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void =>
      reject(new Refusal(503, `the request's body or the tap's decoding took more than ${PATIENCE_MS / 1000} s`));
    const timer = setTimeout(giveUp, PATIENCE_MS).unref();
    answer.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function answerFor(error: unknown, warn: (text: string) => void): Answer {
  if (error instanceof Refusal) return { status: error.status, headers: error.headers, json: { error: error.message } };
  if (error instanceof SettingError) return { status: 400, json: { error: error.message } };
  if (error instanceof CaptureError) return { status: 503, json: { error: error.message } };
  const text = describeFault('answering a call of the control', error);
  warn(text);
  return { status: 500, json: { error: text } };
}

async function send(answer: Answer, response: ServerResponse): Promise<void> {
  const type = 'json' in answer ? 'application/json' : 'application/x-ndjson';
  response.writeHead(answer.status ?? 200, {
    ...USUAL_HEADERS,
    'Content-Type': `${type}; charset=utf-8`,
    ...answer.headers,
  });
  if ('json' in answer) response.end(`${stringify(answer.json)}\n`);
  else await pipeline(Readable.from(chunksOf(answer.lines), { highWaterMark: 1 }), response);
}

async function* chunksOf(lines: Iterable<string>): AsyncGenerator<string> {
  let chunk = '';
  for (const line of lines) {
    chunk += `${line}\n`;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
    // Decoding goes on between the chunks.
    await nextTurn();
  }
  if (chunk) yield chunk;
}
