import { KnowledgeTable } from '../engine/knowledge-table.ts';
import type { Settings } from '../engine/settings.ts';
import { bytesOfRun, type Run } from './scope.ts';

/** After a cursor's last page, a driver asks for its columns or closes it at once, or never. */
const MOST_FINISHED = 4096;

/** What the cursors of all connections run, by connection and id. */
export class Runs {
  private readonly open: KnowledgeTable<string, Run>;
  private readonly finished: KnowledgeTable<string, Run>;

  constructor(settings: Settings) {
    this.open = new KnowledgeTable(settings, bytesOfRun);
    this.finished = new KnowledgeTable(settings, bytesOfRun, Math.min(settings.limits.learned, MOST_FINISHED));
  }

  of(cursor: string): Run | undefined {
    return this.finished.get(cursor) ?? this.open.get(cursor);
  }

  begin(cursor: string, run: Run, isFinished: boolean): void {
    (isFinished ? this.finished : this.open).set(cursor, run);
  }

  finish(cursor: string): void {
    const run = this.open.get(cursor);
    if (run && this.open.delete(cursor)) this.finished.set(cursor, run);
  }

  close(cursor: string): void {
    if (!this.finished.delete(cursor)) this.open.delete(cursor);
  }
}
