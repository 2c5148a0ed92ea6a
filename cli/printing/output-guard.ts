/** Refuses outputs that would destroy something. */

import {
  type BigIntStats,
  closeSync,
  fstatSync,
  openSync,
  readlinkSync,
  readSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { explainForeignFormat } from '../../capture/container/foreign-formats.ts';
import { judgeFor } from '../../capture/container/line-feeds.ts';
import { isPcap } from '../../capture/container/pcap.ts';
import { isPcapng } from '../../capture/container/pcapng.ts';
import { captureStart } from '../../capture/container/stray-text.ts';
import { namedInputs } from '../inputs/text-file.ts';
import { UsageError } from '../usage-error.ts';
import { namesStdout } from './output-file.ts';

const STDIN = 0;
const STDOUT = 1;
const HEAD_SIZE = 4096;
const MOST_LINKS = 40;
const MOST_GZIP_LAYERS = 3;

interface FileArguments {
  readonly files?: readonly string[];
  readonly output?: string;
  readonly html?: string;
  readonly write?: string;
  /** The -w of decode. Unlike a recording, it replaces a file that holds no capture. */
  readonly extract?: string;
  readonly force?: boolean;
}

/** Call it when the run's text files have been read, and before an output is opened. Throws a UsageError. */
export function guardOutputs({ files = [], output, html, write, extract, force }: FileArguments): void {
  const taken = new Map<string | undefined, string>();
  for (const path of [...files, ...namedInputs])
    taken.set(identityOf(path === '-' ? STDIN : path), `an input (${path === '-' ? 'stdin' : path})`);
  const claim = (file: string | number, name: string, role: string): void => {
    const identity = identityOf(file);
    if (identity && taken.has(identity))
      throw new UsageError(`cannot write ${name}: it is also ${taken.get(identity)}`);
    taken.set(identity, `another output (${role})`);
  };

  const recordsToStdout = write !== undefined && namesStdout(write) && output !== undefined && !namesStdout(output);
  if (!recordsToStdout) claim(STDOUT, 'to stdout', 'stdout');
  if (write !== undefined) claim(write, write, '--write');
  for (const [option, path] of Object.entries({ '--output': output, '--html': html, '--write': extract })) {
    if (path === undefined || namesStdout(path)) continue;
    claim(path, path, option);
    const content = force ? undefined : captureIn(headOf(path));
    if (content) throw new UsageError(`cannot write ${path}: ${content}; --force overwrites it`);
  }
}

/** The same for all names of one file. Devices and pipes have none, since writing to them replaces nothing. */
function identityOf(file: string | number): string | undefined {
  let stats: BigIntStats;
  try {
    stats = typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true });
  } catch {
    return typeof file === 'number' ? undefined : placeOf(file);
  }
  return stats.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
}

/** Where a file that does not exist would be made, behind all links. */
function placeOf(path: string): string {
  let place = path;
  try {
    for (let links = 0; links < MOST_LINKS; links++) {
      place = join(realpathSync.native(dirname(place)), basename(place));
      const target = readlinkSync(place);
      place = isAbsolute(target) ? target : `${dirname(place)}/${target}`;
    }
  } catch {
    // It is no link, or its folder is missing, which opening it will report.
  }
  return resolve(place);
}

function headOf(path: string): Buffer {
  const head = Buffer.alloc(HEAD_SIZE);
  let file: number | undefined;
  try {
    if (statSync(path).isFile()) file = openSync(path, 'r');
    return head.subarray(0, file === undefined ? 0 : readSync(file, head));
  } catch {
    return head.subarray(0, 0);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** Why a file that begins with `head` is to be kept, if it is. */
function captureIn(head: Buffer, layers = 0): string | undefined {
  if (head.length < 4) return undefined;
  const isSpoiled = captureStart(head) || judgeFor(head)(head, true) === true;
  if (isPcap(head) || isPcapng(head) || isSpoiled) return 'it holds a capture';
  // An earlier result may begin with the letters of a magic, such as "snoop", but it has no control characters.
  if (head.every((byte) => byte >= 0x20 || byte === 0x09 || byte === 0x0a || byte === 0x0d)) return undefined;
  const unpacked = layers < MOST_GZIP_LAYERS ? gunzipHead(head) : undefined;
  if (unpacked?.length) return captureIn(unpacked.subarray(0, HEAD_SIZE), layers + 1);
  const advice = explainForeignFormat(head);
  if (/editcap|etl2pcap/.test(advice)) return 'it holds a capture';
  return /compressed with|tar archive/.test(advice) ? 'it is an archive that may hold a capture' : undefined;
}

function gunzipHead(head: Buffer): Buffer | undefined {
  const { gunzipSync, constants } = process.getBuiltinModule('node:zlib');
  try {
    return gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return undefined;
  }
}
