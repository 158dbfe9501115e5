// Walking graphs. Nothing here recurses over ops, so a graph may be any depth.

/** Everything that `roots` depend on, each node after its inputs. */
export function topologicalOrder<Node extends { inputs: readonly Node[] }>(
  roots: Iterable<Node>,
  inputsOf = (node: Node) => node.inputs as readonly Node[],
): Node[] {
  const order: Node[] = [];
  const seen = new Set<Node>();
  const path = [{ node: undefined as Node | undefined, pending: roots[Symbol.iterator]() }];
  for (let top = path.at(-1); top; top = path.at(-1)) {
    const { done, value: node } = top.pending.next();
    if (done) {
      path.pop();
      if (top.node) order.push(top.node);
    } else if (!seen.has(node)) {
      seen.add(node);
      path.push({ node, pending: inputsOf(node).values() });
    }
  }
  return order;
}

export function getOrCreate<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined && !map.has(key)) map.set(key, (value = create()));
  return value!;
}
