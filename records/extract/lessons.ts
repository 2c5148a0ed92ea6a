import { isDeepStrictEqual } from 'node:util';
import { BoundedMap, withTablesShown } from '../../dissectors/engine/bounded-map.ts';
import type { Protocol } from '../../dissectors/engine/protocol.ts';
import { Piece } from './piece.ts';

/** Watches the dissectors' tables of names, schemas and cursors, to know which message taught what another one uses. */
export class Lessons {
  private readonly used = new Set<Piece>();
  private readonly taught = new Set<Piece>();
  /** The message says these itself, though an earlier one did first. */
  private readonly repeated = new Set<Piece>();

  constructor(private readonly capacity: number) {}

  watched(protocol: Protocol): Protocol {
    return {
      ...protocol,
      dissector: (settings) =>
        withTablesShown(
          (table) => this.watch(table),
          () => protocol.dissector(settings),
        ),
    };
  }

  /** All use of the tables since the last call was by this message. */
  attributeTo(message: Piece): void {
    for (const lesson of this.used) message.needs(lesson);
    for (const lesson of this.taught) lesson.needs(message);
    for (const set of [this.used, this.taught, this.repeated]) if (set.size > 0) set.clear();
  }

  private watch(table: Map<unknown, unknown>): void {
    const lessons = new BoundedMap<unknown, Piece>(2 * this.capacity);
    const [get, has, set, remove] = [
      table.get.bind(table),
      table.has.bind(table),
      table.set.bind(table),
      table.delete.bind(table),
    ];
    // An entry that is missing has its lesson too, since a later message may teach it.
    const lessonOf = (key: unknown): Piece => {
      const lesson = lessons.get(key) ?? new Piece();
      lessons.set(key, lesson);
      return lesson;
    };
    let isChanging = false;
    const use = (key: unknown): void => {
      if (!isChanging && !this.repeated.has(lessonOf(key))) this.used.add(lessonOf(key));
    };
    const change = <Result>(action: () => Result): Result => {
      const was = isChanging;
      isChanging = true;
      const result = action();
      isChanging = was;
      return result;
    };
    table.get = (key): unknown => {
      use(key);
      return get(key);
    };
    table.has = (key): boolean => {
      use(key);
      return has(key);
    };
    table.set = (key, item): Map<unknown, unknown> => {
      if (has(key) && isDeepStrictEqual(get(key), item)) this.repeated.add(lessonOf(key));
      else {
        if (has(key)) lessons.delete(key);
        this.taught.add(lessonOf(key));
      }
      return change(() => set(key, item));
    };
    table.delete = (key): boolean => {
      lessons.delete(key);
      return change(() => remove(key));
    };
  }
}
