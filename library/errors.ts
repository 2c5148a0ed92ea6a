import { CaptureError } from '../capture/capture-error.ts';
import { SettingError } from '../dissectors/engine/settings.ts';
import { FilterError } from '../records/filter/filter-error.ts';
import { GridtapError } from './api.ts';

/** The flags that shared code names in its errors. Of the library's errors, only those of `send` tell of TLS. */
const INSTEAD_OF_FLAGS: Readonly<Record<string, string>> = {
  '--api-key': '"apiKey"',
  '--app-name': '"appName"',
  '--cluster': '"cluster"',
  '--create': '"create"',
  '--force': '"force"',
  '--limit': '"limits":',
  '--password': '"password"',
  '--raw': 'decodeStream',
  '--tls': '"tls"',
  '--to': '"to"',
  '--ttl': '"ttlMs"',
  '--upstream-ca': '"tls.ca"',
  '--upstream-insecure': '"tls.insecure"',
  '--upstream-name': '"tls.name"',
  '--user': '"user"',
  '--wait': '"waitMs"',
};

export function inTermsOfOptions(text: string): string {
  return text.replace(/(?<!\S)--[a-z-]+/g, (flag) => INSTEAD_OF_FLAGS[flag] ?? flag);
}

/** What the command would report as wrong usage becomes a `GridtapError`. A fault of ours stays as it is. */
export function translated(error: unknown): unknown {
  const isOurs = error instanceof CaptureError || error instanceof SettingError || error instanceof FilterError;
  return isOurs ? new GridtapError(inTermsOfOptions(error.message)) : error;
}
