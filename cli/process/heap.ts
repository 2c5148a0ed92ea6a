import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** Just under 8 MiB. V8 would double this once or twice more, and keeps two such spaces, for no gain in speed. */
const LARGE_YOUNG_BYTES = 7 * 2 ** 20;
const LARGE_OLD_BYTES = 16 * 2 ** 20;

/** Keeps a long run in less memory. It changes no flag before it has to, since V8 then rejects cached code. */
export class HeapWatch {
  private isYoungLarge = false;
  private wasOldLarge = false;

  /** Call between steps of the work. */
  check(): void {
    for (const { space_name: name, space_used_size: used, space_available_size: free } of getHeapSpaceStatistics()) {
      if (name === 'new_space') this.watchYoung(used + free >= LARGE_YOUNG_BYTES);
      else if (name === 'old_space' && used >= LARGE_OLD_BYTES) this.collectSooner();
    }
  }

  /** The space shrinks while the output is blocked, and then has to grow again. */
  private watchYoung(isLarge: boolean): void {
    if (isLarge !== this.isYoungLarge) setFlagsFromString(`--semi-space-growth-factor=${isLarge ? 1 : 2}`);
    this.isYoungLarge = isLarge;
  }

  /** By default, V8 lets the heap grow to four times what is alive. */
  private collectSooner(): void {
    if (!this.wasOldLarge) setFlagsFromString('--heap-growing-percent=30');
    this.wasOldLarge = true;
  }
}
