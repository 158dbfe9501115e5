"""Recomputes a price with NumPy, on paths of its own. Only the positions come from passport-options.

    python3 recompute.py TRADE.json [--policy FILE]

It covers constant volatilities, yields and rate, equal periods, and a self-financing account with a strike.
"""

import json, os, shlex, subprocess, sys, tempfile
import numpy as np

PATHS = 200_000
COMMAND = shlex.split(os.environ.get("PASSPORT_OPTIONS", "npx --no passport-options"))

with open(sys.argv[1]) as file:
    trade = json.load(file)
market, contract = trade["market"], trade["contract"]
covered = {"name", "spot", "volatility", "dividendYield", "maturity", "steps", "limits", "holding", "account", "strike"}
if others := set(contract).union(*market["assets"]) - covered:
    sys.exit(f"This example does not cover {', '.join(sorted(others))}")
spot, volatility, dividend = (
    np.array([asset.get(key, 0.0) for asset in market["assets"]]) for key in ("spot", "volatility", "dividendYield")
)
rate, steps, assets = market.get("rate", 0), contract["steps"], len(spot)
correlation = np.where(np.eye(assets), 1, market.get("correlation", 0))
dt = contract["maturity"] / steps
random = np.random.default_rng()


def run(command, *flags):
    return json.loads(subprocess.check_output([*COMMAND, command, *sys.argv[1:], "--json", "--quiet", *flags]))


def draw_returns():
    """[paths, steps, assets]: log returns under the pricing measure."""
    normals = random.multivariate_normal(np.zeros(assets), correlation, (PATHS, steps))
    return (rate - dividend - volatility**2 / 2) * dt + volatility * np.sqrt(dt) * normals


def spots_from(returns):
    return spot * np.exp(np.pad(returns.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)]))


def positions_on(spots):
    """[paths, steps, assets]. A safetensors file is its header's length, that header in JSON, and the numbers."""
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = f"{folder}/spots.safetensors", f"{folder}/paths.safetensors"
        header = json.dumps({"spots": {"dtype": "F64", "shape": spots.shape, "data_offsets": [0, spots.nbytes]}})
        with open(ours, "wb") as file:
            file.write(len(header).to_bytes(8, "little") + header.encode() + spots.tobytes())
        run("paths", "--spots", ours, "--out", theirs)
        with open(theirs, "rb") as file:
            entry = json.loads(file.read(int.from_bytes(file.read(8), "little")))["positions"]
            return np.frombuffer(file.read()[slice(*entry["data_offsets"])], "<f4").reshape(entry["shape"])


returns = draw_returns()
spots = spots_from(returns)
positions = positions_on(spots)

# The positions keep to the contract.
low, high = np.broadcast_to(contract.get("limits", [-1, 1]), (assets, 2)).T
slack = 1e-6 * np.maximum(abs(low), abs(high))
assert np.all((low - slack <= positions) & (positions <= high + slack)), "a position is outside its limits"
assert contract.get("holding") == "simultaneous" or np.all((positions != 0).sum(axis=2) <= 1), "two assets are held"

# No position depends on the future: each path gets new returns from a random date on.
cut = random.integers(steps, size=(PATHS, 1))
dates = np.arange(steps)
changed = positions_on(spots_from(np.where((dates < cut)[..., None], returns, draw_returns())))
assert np.array_equal(positions[dates <= cut], changed[dates <= cut]), "a position changed with the future"

# The account, in today's money.
discounted = spots * np.exp(-rate * dt * np.arange(steps + 1))[:, None]
gains = positions * (discounted[:, 1:] * np.exp(dividend * dt) - discounted[:, :-1])
account = contract.get("account", 0) + gains.sum(axis=(1, 2))
payoffs = np.maximum(account - contract.get("strike", 0) * np.exp(-rate * dt * steps), 0)

mean, error = payoffs.mean(), payoffs.std() / np.sqrt(PATHS)
quoted = run("price", "--no-upper-bound")
print(f"NumPy             {mean:.6g} ± {error:.2g}")
print(f"passport-options  {quoted['price']:.6g} ± {quoted['standardError']:.2g}")
assert abs(mean - quoted["price"]) < 4.5 * np.hypot(error, quoted["standardError"]), "the prices differ"
