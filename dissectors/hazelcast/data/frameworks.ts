/** Types that are left as bytes here, because a layer in `content/` reads them when they are shown. */

import type { ValueObject } from '../../engine/value.ts';

export const GOB_ID = -140;
export const SPRING_SESSION_ID = 1453;
export const HIBERNATE_FACTORY = -2000;
export const HIBERNATE_KEY_CLASS = 'com.hazelcast.hibernate.region.CacheKeyImpl';
const LAST_HIBERNATE_CLASS = 6;

export const isHibernateSerializer = (id: number): boolean => id <= -200 && id >= -206;

export function serializerHasLayer(id: number): boolean {
  return id === GOB_ID || id === SPRING_SESSION_ID || isHibernateSerializer(id);
}

export function classHasLayer({ $type, factoryId, classId }: ValueObject): boolean {
  if (factoryId !== HIBERNATE_FACTORY) return $type === HIBERNATE_KEY_CLASS;
  return Number(classId) >= 0 && Number(classId) <= LAST_HIBERNATE_CLASS;
}
