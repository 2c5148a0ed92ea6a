import { microsBetween } from '../../../capture/stream.ts';
import { type Episode, isOfOtherService } from '../../episode.ts';

/** An effect is dated by whole windows, so it may seem to begin this much too early. */
const SLACK_MICROS = 2e6;

/** Whether `effect` began during what a client did, and concerns that client or what it worked on. */
export function followsAtClient({ subject, evidence }: Episode, effect: Episode): boolean {
  const { span, clients, targets, onlyClient } = effect.evidence;
  if (!span.start || !evidence.span.start || !span.touches(evidence.span, SLACK_MICROS)) return false;
  if (microsBetween(span.start, evidence.span.start) > SLACK_MICROS) return false;
  if (isOfOtherService(subject, effect) && !targets.has(subject.target ?? '')) return false;
  const blamed = (['client', 'target', 'statement'] as const).filter((name) => effect.subject[name] !== undefined);
  if (blamed.some((name) => effect.subject[name] === subject[name])) return true;
  if (onlyClient !== undefined && onlyClient === subject.client) return true;
  if (blamed.length > 0 || effect.subject.server !== undefined) return false;
  return clients.has(subject.client ?? '') || targets.has(subject.target ?? '');
}
