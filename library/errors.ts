import { CaptureError } from '../capture/capture-error.ts';
import { SettingError } from '../dissectors/engine/settings.ts';
import { FilterError } from '../records/filter/filter-error.ts';
import { GridtapError } from './api.ts';

/** What the command would report as wrong usage becomes a `GridtapError`. A fault of ours stays as it is. */
export function translated(error: unknown): unknown {
  const isOurs = error instanceof CaptureError || error instanceof SettingError || error instanceof FilterError;
  return isOurs ? new GridtapError(error.message) : error;
}
