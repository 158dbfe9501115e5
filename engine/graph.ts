// Walking graphs. Nothing here recurses over ops, so a graph may be any depth.

/** Everything that `roots` depend on, each node after its inputs. */
export function topologicalOrder<Node extends { inputs: readonly Node[] }>(
  roots: Iterable<Node>,
  inputsOf = (node: Node) => node.inputs as readonly Node[],
): Node[] {
  const order: Node[] = [];
  const seen = new Set<Node>();
  const path: { node?: Node; inputs: readonly Node[]; visited: number }[] = [{ inputs: [...roots], visited: 0 }];
  while (path.length > 0) {
    const top = path[path.length - 1]!;
    const node = top.inputs[top.visited++]!;
    if (top.visited > top.inputs.length) {
      path.pop();
      if (top.node) order.push(top.node);
    } else if (!seen.has(node)) {
      seen.add(node);
      path.push({ node, inputs: inputsOf(node), visited: 0 });
    }
  }
  return order;
}

export function getOrCreate<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined && !map.has(key)) map.set(key, (value = create()));
  return value!;
}

/** How often each item stands in the lists. */
export function countUses<Item>(lists: readonly (readonly Item[])[]): Map<Item, number> {
  const uses = new Map<Item, number>();
  for (const item of lists.flat()) uses.set(item, (uses.get(item) ?? 0) + 1);
  return uses;
}
