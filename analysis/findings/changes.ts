import { type Episode, isOfOtherService } from '../episode.ts';
import {
  type Changed,
  CODES,
  type Code,
  episodeOfChange,
  FEWEST_UNCONSUMED,
  isAboutData,
  isChange,
  TOGETHER_MICROS,
} from './support/changed.ts';
import { type Rule, SYMPTOMS } from './support/rule.ts';

/** Of changes that begin together, the one with the earlier code is taken for the cause. */
const LIKELIER_CAUSES: readonly Code[] = [
  'errors',
  'declined',
  'misses',
  'size-change',
  'rate-rise',
  'slow-query',
  'slow-server',
  'slow-requests',
  'unanswered',
  'rate-drop',
];

/** By their onsets, with the likelier cause first among those that began together, and what was bad all along last. */
function causesFirst(episodes: readonly Episode<Changed>[]): Episode<Changed>[] {
  const waves: Episode<Changed>[][] = [];
  for (const episode of episodes.toSorted((a, b) => a.figures.onset - b.figures.onset)) {
    const wave = waves.at(-1);
    if (wave?.[0] && episode.figures.onset - wave[0].figures.onset <= TOGETHER_MICROS) wave.push(episode);
    else waves.push([episode]);
  }
  const rank = ({ figures, severity }: Episode<Changed>): number => {
    if (figures.unconsumed >= FEWEST_UNCONSUMED) return -1;
    // When a server is no longer used, the others get its calls.
    if (figures.code === 'rate-drop' && figures.value === 0 && figures.group.server !== undefined)
      return LIKELIER_CAUSES.indexOf('rate-rise') - 0.5;
    const mayCause = severity !== 'info' || figures.code === 'size-change' || figures.code === 'rate-rise';
    return LIKELIER_CAUSES.indexOf(figures.code) + (mayCause ? 0 : CODES.length);
  };
  const isOld = (wave: readonly Episode<Changed>[]): number =>
    Number(wave.every(({ figures }) => figures.before === undefined));
  return waves
    .sort((a, b) => isOld(a) - isOld(b))
    .flatMap((wave) => wave.sort((a, b) => rank(a) - rank(b) || b.figures.count - a.figures.count));
}

function leadsTo(own: Episode<Changed>, effect: Episode<Changed>): boolean {
  const [cause, { code, onset, before }] = [own.figures, effect.figures];
  if (!own.evidence.span.touches(effect.evidence.span, TOGETHER_MICROS)) return false;
  const lag = onset - cause.onset;
  const isTogether = Math.abs(lag) <= TOGETHER_MICROS;
  const sharesTarget = cause.calls.target.some((target) => effect.figures.calls.target.includes(target));
  const isRate = effect.figures.measure === 'rate';
  if (cause.unconsumed >= FEWEST_UNCONSUMED) return sharesTarget && lag >= 0;
  if (effect.severity === 'info')
    return isTogether || (own.severity !== 'info' && lag >= 0 && (isRate || code === cause.code));
  if (cause.code === 'size-change') return isTogether && code !== 'misses';
  if (cause.code === 'rate-rise') return isTogether && code !== 'misses' && (cause.isLoad || sharesTarget);
  if (own.severity === 'info') return false;
  // What was bad before the input began may have nothing to do with each other.
  const blamed =
    !isOfOtherService(own.subject, effect) &&
    (['server', 'client', 'target', 'statement'] as const).some(
      (member) => own.subject[member] !== undefined && effect.figures.calls[member].includes(own.subject[member]),
    );
  if (cause.before === undefined && before === undefined) return blamed || (isTogether && code === cause.code);
  return isTogether || (lag >= 0 && blamed && cause.before !== undefined);
}

/** What the general questions have found, each with the rare event that began it. */
export function changes(): Rule<Changed> {
  return {
    codes: CODES,
    explainsAtClient: SYMPTOMS,
    knowsOnset: true,
    isJudgedByEffects: true,
    isDetail: true,
    keepsOrder: true,
    accountsFor(own, effect) {
      if (isChange(effect)) return leadsTo(own, effect);
      const { code, calls } = own.figures;
      const isAboutSize = ['large-value', 'large-result'].includes(effect.figures.code);
      if (code === 'size-change' && isAboutSize) return calls.target.some((it) => effect.evidence.targets.has(it));
      return own.severity === 'info' || own.subject.server === undefined ? false : undefined;
    },
    // A server whose only waiters, time after time, are the calls for one thing has not stalled.
    replaces: ({ figures, subject, evidence }, other) =>
      other.figures.code === 'server-stalled' &&
      figures.measure === 'latency' &&
      figures.recurs &&
      isAboutData(figures.group) &&
      evidence.span.touches(other.evidence.span) &&
      other.evidence.examples.every(
        ({ op = '', target }) => figures.calls.op.includes(op) && target === subject.target,
      ),
    readsTotals: true,
    conclude: (totals) => causesFirst(totals.changes.map((change) => episodeOfChange(change, totals))),
  };
}
