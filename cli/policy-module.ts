// A policy as a module that needs no library. It takes a state in the money of its date, as `paths` gives it.

import type { Exported } from "../engine/export.ts";
import { Random, type Tensors, variable } from "../engine/index.ts";
import { loaderOf } from "../engine/wasm/standalone.ts";
import type { Policy } from "../pricing/index.ts";
import { agentOf, candidateOf, type LearningJob, type State, storedSolution, todayOf } from "../pricing/internals.ts";
import { InputError, periodsOf } from "../pricing/host.ts";

/** The parts of a state that a trade may have. `each` says that it has an entry for each asset. */
const FIELDS = {
  step: { each: false, meaning: "The number of the period that begins now, from 0." },
  account: { each: false, meaning: "The trading account's value." },
  spots: { each: true, meaning: "Each asset's price." },
  position: { each: true, meaning: "The units of each asset that were held until now." },
  switchesLeft: { each: false, meaning: "On how many more dates the position may change." },
  volatilities: { each: true, meaning: "Each asset's volatility now. Only those of Heston assets count." },
};
type Field = keyof typeof FIELDS;

/** The simulator's state, from variables in the user's terms. */
function stateOf({ model, terms }: LearningJob): { inputs: Tensors; state: State } {
  const { contract, market, assets } = model;
  const inputs: Tensors = { step: variable([], [0], "uint32") };
  const input = (name: Field) =>
    (inputs[name] = variable(FIELDS[name].each ? [assets] : [1])).reshape(FIELDS[name].each ? [assets, 1] : [1]);
  const [start, { byDate, holdingPerUnit }] = [contract.start(1), contract.units];
  const now = (name: keyof typeof byDate) => byDate[name].gather(inputs.step!);
  const state = {
    ...start,
    surplus: input("account").sub(terms.strike).div(now("money")).sub(now("shift")).div(now("scale")),
    spots: input("spots").div(market.spotsToday).div(now("growth")),
    ...(start.held && { held: input("position").mul(holdingPerUnit) }),
    ...(start.switchesLeft && { switchesLeft: input("switchesLeft") }),
    ...(start["market.variance"] && { "market.variance": input("volatilities").square() }),
  };
  return { inputs, state };
}

export async function policyModule(job: LearningJob, policy: Policy): Promise<Exported> {
  const { model, terms } = job;
  if (terms.dates.length === 0)
    throw new InputError("The trade has no trading date left, so there is nothing to decide");
  // Today's choice is the one that `price` gives, which looks ahead further than the network does.
  const today = await todayOf(job, (await storedSolution(job, policy)).candidate);
  const { inputs, state } = stateOf(job);
  const { contract } = model;
  const choice = candidateOf(policy, agentOf(job, policy), model).choose(
    model,
    state,
    inputs.step!,
    Random.fromSeed(0),
  );
  const units = contract.holding(state, inputs.step!, choice).div(contract.units.holdingPerUnit);
  const exercise = choice.exercise && contract.mayExercise(inputs.step!)?.and(choice.exercise);
  const { source, wasm } = await loaderOf({ inputs, outputs: { units, ...(exercise && { exercise }) } });

  const names = Object.keys(inputs) as Field[];
  const start = {
    step: 0,
    account: terms.account,
    spots: terms.assets.map(({ spot }) => spot),
    position: terms.startingPosition,
    switchesLeft: terms.maxSwitches,
    volatilities: terms.assets.map(({ volatility }) => volatility),
  };
  const js = `${source}
const START = ${JSON.stringify(start, names)};
const TODAY = ${JSON.stringify({ position: today.position, exercise: today.exercise ?? false })};
const LIMITS = ${JSON.stringify(terms.limits)};
const IS_HESTON = ${JSON.stringify(terms.assets.map(({ heston }) => Boolean(heston)))};
/** When each period begins, in years from the trade's date. */
export const times = ${JSON.stringify(periodsOf(terms).map(({ start }) => start))};

const listOf = (value = []) => (value?.length === undefined ? [value] : Array.from(value));
const isNear = (value, exact) => Math.abs(value - exact) <= 1e-6 * Math.abs(exact);

export default async function loadPolicy(code) {
  const play = await load(code);
  return function decide(state) {
    const inputs = Object.fromEntries(Object.keys(START).map((name) => [name, listOf(state[name])]));
    if (!(state.step in times)) throw new RangeError(\`step must be 0 to \${times.length - 1}, not \${state.step}\`);
    if (!inputs.spots.every((spot) => spot > 0)) throw new RangeError("spots must be above 0");
    inputs.volatilities &&= inputs.volatilities.map((given, i) => (IS_HESTON[i] ? given : START.volatilities[i]));
    const { units, exercise } = play(inputs);
    const isToday = (name) => listOf(START[name]).every((exact, i) => isNear(inputs[name][i], exact));
    if (Object.keys(START).every(isToday)) return { ...TODAY, position: [...TODAY.position] };
    if (exercise?.[0]) return { position: LIMITS.map(() => 0), exercise: true };
    // Float32 has rounded each holding. The number that it came from is given in its place.
    const exact = (held, i) => [0, ...LIMITS[i], inputs.position?.[i]].find((known) => isNear(held, known)) ?? held;
    return { position: Array.from(units, exact), exercise: false };
  };
}
`;
  const fields = names.map(
    (name) => `  /** ${FIELDS[name].meaning} */\n  ${name}: ${FIELDS[name].each ? "ArrayLike<number>" : "number"};\n`,
  );
  const types = `/** On a trading date, in the money of that date. */
export interface State {
${fields.join("")}}

export interface Decision {
  /** The units of each asset to hold over the coming period. */
  position: number[];
  exercise: boolean;
}

/** When each period begins, in years from the trade's date. */
export const times: number[];

/** Takes the bytes of the .wasm file, or the module that they compile to. */
export default function loadPolicy(code: BufferSource | WebAssembly.Module): Promise<(state: State) => Decision>;
`;
  return { js, wasm, types };
}
