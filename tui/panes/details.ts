import { DERIVED } from '../../dissectors/engine/tree.ts';
import type { TrafficRecord } from '../../records/record.ts';
import type { RecordStore } from '../store/record-store.ts';
import { HexPane } from './hex-pane.ts';
import { TreePane } from './tree-pane.ts';

/** The tree and the bytes of one record, each following the other's cursor. */
export class Details {
  readonly tree: TreePane = new TreePane(() => this.followTree());
  readonly hex: HexPane = new HexPane(() => this.followHex());

  constructor(private readonly store: RecordStore) {}

  show(n: number | undefined): void {
    this.attempt(() => this.update(n));
  }

  /** Does something with the record that is shown. If that fails, it is done again with a notice in its place. */
  attempt<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      if (!this.tree.record) throw error;
      this.display(this.store.giveUp(this.tree.record, 'drawing', error));
      return action();
    }
  }

  private update(n: number | undefined): void {
    const { record } = this.tree;
    const hasLearned = record?.message.missingNames?.some((name) => record.encoded?.decoder.dissector.knows?.(name));
    const hasTarget =
      record?.target?.startsWith('#') && record.request && this.store.get(record.request.n).target !== record.target;
    const hasFailed = record?.encoded && this.store.hasFailed(record.n);
    if (n === record?.n && !hasLearned && !hasTarget && !hasFailed) return;
    this.display(n === undefined ? undefined : this.store.get(n));
  }

  private display(next: TrafficRecord | undefined): void {
    this.tree.show(next);
    this.hex.show(next?.bytes() ?? Buffer.alloc(0));
    this.followTree();
  }

  private followTree(): void {
    this.light();
    this.hex.cursor = this.hex.lit?.offset ?? 0;
  }

  private followHex(): void {
    this.tree.reveal(this.hex.cursor);
    this.light();
  }

  private light(): void {
    const { node, diagnostic } = this.tree.item ?? {};
    const { offset, size = 0 } = (diagnostic?.size ? diagnostic : node) ?? {};
    this.hex.lit = offset === undefined || offset === DERIVED ? undefined : { offset, size };
  }
}
