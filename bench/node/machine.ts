import { availableParallelism, cpus } from "node:os";

export function describeMachine() {
  return { processor: cpus()[0]?.model ?? "unknown", cores: availableParallelism(), node: process.version };
}

export function showMachine({ processor, cores, node }: ReturnType<typeof describeMachine>): string {
  return `Measured on ${processor}, ${cores} cores, Node ${node}.`;
}
