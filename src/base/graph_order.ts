// Orders the nodes of a graph that may have cycles. Nothing here recurses, so a long chain cannot overflow the stack.

/** Lists the nodes that `next` leads to from `roots`. Each comes after those that it leads to, unless they form a cycle. */
export function postOrder<T>(roots: Iterable<T>, next: (node: T) => T[], seen = new Set<T>()): T[] {
  const order: T[] = [];
  const stack: { node?: T; rest: Iterator<T, undefined> }[] = [{ rest: [...roots].values() }];
  while (stack.length > 0) {
    const { done, value } = stack.at(-1)!.rest.next();
    if (done) {
      const { node } = stack.pop()!;
      if (node !== undefined) order.push(node);
    } else if (!seen.has(value)) {
      seen.add(value);
      stack.push({ node: value, rest: next(value).values() });
    }
  }
  return order;
}

/** Finds the strongly connected components among the nodes that `root` leads to, with Kosaraju's algorithm. */
export function findComponents<T>(root: T, next: (node: T) => T[]): T[][] {
  const order = postOrder([root], next);
  const previous = new Map(order.map((node): [T, T[]] => [node, []]));
  for (const node of order) for (const target of next(node)) previous.get(target)!.push(node);
  const seen = new Set<T>();
  return order.reverse().map((node) => postOrder([node], (each) => previous.get(each)!, seen))
    .filter((component) => component.length > 0);
}
