import type { TrafficRecord } from '../record.ts';

/** Whether its packets show a password or a token. Without `searches`, only what the fast pass has found counts. */
export function showsCredentials(record: TrafficRecord, searches = true): boolean {
  if (record.connection.hasProxyCredentials) return true;
  if (record.connection.encrypted) return false;
  // Only the full pass searches the bytes that no layout describes.
  if (searches) record.tree();
  const { facts, secrets } = record.message;
  return facts?.credentials === true || (secrets?.some(({ size }) => size > 0) ?? false);
}
