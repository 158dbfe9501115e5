import * as assert from "uvu/assert";

export function assertNear(actual, expected, tolerance, label = "value") {
  const error = Math.abs(actual - expected);
  assert.ok(error <= tolerance, `${label}: ${actual} is ${error} from ${expected}; the limit is ${tolerance}`);
}

export function assertRelative(actual, expected, tolerance, label) {
  assertNear(actual, expected, tolerance * Math.abs(expected), label);
}

/** Element by element, within `tolerance` times the larger of 1 and the expected magnitude. */
export function assertAllNear(actual, expected, tolerance, label = "values") {
  assert.is(actual.length, expected.length, `${label}: ${actual.length} elements, expected ${expected.length}`);
  for (let i = 0; i < expected.length; i++) {
    const limit = tolerance * Math.max(1, Math.abs(expected[i]));
    if (!(Math.abs(actual[i] - expected[i]) <= limit)) assertNear(actual[i], expected[i], limit, `${label}[${i}]`);
  }
}

/** Returns the error, for further checks. */
export async function assertRejects(action, pattern) {
  let caught;
  try {
    await action();
  } catch (error) {
    caught = error;
  }
  assert.instance(caught, Error, `expected an error matching ${pattern}`);
  assert.match(caught.message, pattern, `"${caught.message}" does not match ${pattern}`);
  return caught;
}

/** A simulated price, within four of its standard errors and `slack` of `expected`. Noise that could hide 0 fails. */
export function assertAgrees({ price, standardError }, expected, slack = 0, label = "price") {
  assertNear(price, expected, 4 * standardError + slack, label);
  const isTelling = expected === 0 || 4 * standardError < Math.abs(expected);
  assert.ok(isTelling, `${label}: with a standard error of ${standardError}, even 0 would agree with ${expected}`);
}
