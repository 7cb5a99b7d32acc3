/** Gives its items back lowest rank first. */
export class Heap<T extends { rank: number }> {
  readonly #items: T[] = [];

  get size(): number {
    return this.#items.length;
  }

  push(item: T): void {
    const items = this.#items;
    let at = items.length;
    for (let parent; at > 0 && items[parent = (at - 1) >> 1]!.rank > item.rank; at = parent) {
      items[at] = items[parent]!;
    }
    items[at] = item;
  }

  pop(): T | undefined {
    const items = this.#items;
    const [first, last] = [items[0], items.pop()];
    if (!last || items.length === 0) return last;
    let at = 0;
    for (let child; (child = 2 * at + 1) < items.length; at = child) {
      if (child + 1 < items.length && items[child + 1]!.rank < items[child]!.rank) child++;
      if (items[child]!.rank >= last.rank) break;
      items[at] = items[child]!;
    }
    items[at] = last;
    return first;
  }
}
