/** Changing a flag makes V8 reject compiled code that was cached, so it waits until all code is loaded. */
const LONG_RUN_MS = 2000;

/** By default, V8 lets the heap grow to four times what is alive before it collects. */
export function collectSoonerInLongRuns(): void {
  setTimeout(() => {
    process.getBuiltinModule('node:v8').setFlagsFromString('--heap-growing-percent=50');
  }, LONG_RUN_MS).unref();
}
