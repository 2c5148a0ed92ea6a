import { statSync } from 'node:fs';
import { fileInput, type Input } from '../../capture/input/input.ts';
import { KeyLog } from '../../capture/tls/key-log.ts';
import { CaptureSource } from '../../records/sources/capture-source.ts';
import { RawSource } from '../../records/sources/raw-source.ts';
import type { Source } from '../../records/sources/source.ts';
import type { InputArguments } from '../options/groups.ts';
import { UsageError } from '../usage-error.ts';
import type { ResolvedInput } from './resolve-input.ts';
import { readText } from './text-file.ts';

/** The files, stdin or interface that the arguments name. */
export async function openSource(
  args: InputArguments,
  { paths, limits, reader }: ResolvedInput,
  warn: (text: string) => void,
): Promise<Source> {
  const { interface: device, raw } = args;
  if (args['capture-filter'] !== undefined && device === undefined)
    throw new UsageError('-f is a capture filter for -i; to filter a file, use -Y');
  if (args.from && !raw)
    throw new UsageError('--from applies only to messages without packet headers; use it with --raw');
  if (device !== undefined && (paths.length > 0 || raw))
    throw new UsageError('-i cannot be combined with a FILE or --raw');
  if (device === undefined && paths.length === 0)
    throw new UsageError('name a capture FILE, - for stdin, or -i INTERFACE; see gridtap --help');
  if (paths.includes('-') && process.stdin.isTTY) throw new UsageError('stdin is a terminal; pipe a capture into it');

  const inputs: Input[] =
    device === undefined
      ? paths.map(fileInput)
      : [(await import('../../capture/input/interface.ts')).interfaceInput(device, args['capture-filter'], warn)];
  if (raw) return new RawSource(inputs, args.from);
  if (args.keylog !== undefined) return new CaptureSource(inputs, limits, openKeyLog(args.keylog, warn));
  if (!reader) return new CaptureSource(inputs, limits);
  return new (await import('../../records/sources/threaded-source.ts')).ThreadedSource(inputs, limits, reader);
}

function openKeyLog(path: string, warn: (text: string) => void): KeyLog {
  const versionNow = (): string | undefined => {
    try {
      const stats = statSync(path);
      return stats.isFile() ? `${stats.size} ${stats.mtimeMs}` : undefined;
    } catch {
      return undefined;
    }
  };
  // Taken before each reading, so that what is written meanwhile counts as a change.
  let versionRead = versionNow();
  const text = readText(path);
  const keyLog = new KeyLog(() => {
    const version = versionNow();
    if (version === undefined || version === versionRead) return undefined;
    versionRead = version;
    try {
      return readText(path);
    } catch (error) {
      warn((error as Error).message);
      return undefined;
    }
  });
  if (keyLog.add(text) === 0) warn(`${path} holds no TLS secrets in the NSS key log format`);
  return keyLog;
}
