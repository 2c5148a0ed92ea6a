/** Sentences for people, and a finding's filter, which is judged by what it selects. They must remain text. */
const WORDED =
  /(?:^|\.)(?:(?:diagnostics|notDecoded)\[[^\]]*\]\.text|findings\[[^\]]*\]\.(?:text|next|filter|examples\[\d+\]\.detail))$/;
/** Lists whose items are found by their code. They may gain others. */
const BY_CODE = /(?:^|\.)(?:diagnostics|findings|notDecoded)$/;

const kindOf = (value) => (Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value);

/** Each place where `now` has lost or changed something of `was`. New members are no difference. */
export function differences(was, now, at = '') {
  // A list that has lost its last item is left out.
  if (BY_CODE.test(at) && Array.isArray(was) && Array.isArray(now ?? [])) {
    const unmatched = [...(now ?? [])];
    return was.flatMap((item) => {
      const index = unmatched.findIndex(({ code }) => code === item.code);
      return differences(item, index < 0 ? undefined : unmatched.splice(index, 1)[0], `${at}[${item.code}]`);
    });
  }
  const kind = kindOf(was);
  if (kind !== kindOf(now) || (kind === 'array' && was.length !== now.length)) return [{ at, was, now }];
  if (kind === 'array') return was.flatMap((item, index) => differences(item, now[index], `${at}[${index}]`));
  if (kind === 'object')
    return Object.keys(was).flatMap((name) => differences(was[name], now[name], at ? `${at}.${name}` : name));
  return Object.is(was, now) || WORDED.test(at) ? [] : [{ at, was, now }];
}
