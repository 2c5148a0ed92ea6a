export function formatCount(count: number): string {
  const digits = `${Math.round(count)}`;
  return digits.length <= 3 ? digits : digits.replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatBytes(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  const power = Math.min(4, Math.floor(Math.log10(bytes * 1.0005) / 3));
  return `${(bytes / 1000 ** power).toPrecision(3)} ${' kMGT'[power]}B`;
}

export function formatShare(share: number): string {
  return `${(100 * share).toFixed(share < 0.0995 && share > 0 ? 1 : 0)}%`;
}

/** Three significant digits, in the unit that suits. */
export function formatMicros(micros: number): string {
  const size = Math.abs(micros);
  if (size < 999.5) return `${Math.round(micros)}µs`;
  if (size < 999_500) return `${(micros / 1e3).toPrecision(3)}ms`;
  return size < 999.5e6 ? `${(micros / 1e6).toPrecision(3)}s` : `${Math.round(micros / 6e7)}min`;
}

export function formatRate(rate: number): string {
  return `${rate < 10 ? Number(rate.toPrecision(2)) : formatCount(rate)}/s`;
}
