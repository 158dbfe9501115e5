// Variables that several programs share. Each program still has its own copy, at an address that its code knows, and a
// copy that is out of date is refreshed on the device before it is next used.

import type { Backend, Copy, Executable } from "./backend.ts";
import type { Tensor } from "./tensor.ts";

/** A program: its executable, and the tensor by which that knows each of the program's variables and outputs. */
export interface Holder {
  executable: Executable;
  twins: ReadonlyMap<Tensor, Tensor>;
}

/** The programs that share one variable, and those of them that have its latest value. */
export interface Sharers {
  all: Set<Holder>;
  current: Set<Holder>;
}

export type Shares = readonly (readonly [variable: Tensor, sharers: Sharers])[];

/** Brings the copies that `holderFor` names up to date. */
async function refreshEach(backend: Backend, shares: Shares, holderFor: (sharers: Sharers) => Holder | undefined) {
  const copies = shares.flatMap(([variable, sharers]): Copy[] => {
    const [[from], to] = [sharers.current, holderFor(sharers)];
    if (!to || sharers.current.has(to)) return [];
    sharers.current.add(to);
    const endAt = ({ executable, twins }: Holder) => [executable, twins.get(variable)!] as const;
    return [[endAt(from!), endAt(to)]];
  });
  if (copies.length > 0 && backend.copy) return backend.copy(copies);
  for (const [[from, source], [to, target]] of copies) to.write(target, (await from.read([source]))[0]!);
}

export function refresh(backend: Backend, holder: Holder, shares: Shares): Promise<void> {
  return refreshEach(backend, shares, () => holder);
}

/** Notes that `holder` has changed these variables. */
export function claim(holder: Holder, shares: Shares): void {
  for (const [, sharers] of shares) sharers.current = new Set([holder]);
}

/** Takes `holder` out, after passing on any value that it alone has. */
export async function withdraw(backend: Backend, holder: Holder, shares: Shares): Promise<void> {
  for (const [, { all }] of shares) all.delete(holder);
  try {
    await refreshEach(backend, shares, ({ all: [heir], current }) =>
      current.size === 1 && current.has(holder) ? heir : undefined,
    );
  } finally {
    for (const [, { current }] of shares) current.delete(holder);
  }
}
