"""pypomp's filter on the Kikwit model, for `benchmarks.chance_speed`, which runs it.

It imports nothing of EpiRoutes, so that it can run in an environment of its own. Each line that it
reads is a number of filters to run, and it answers with their processor time and log-likelihoods.
"""

import json
import sys
import time

import jax
import jax.numpy as jnp
import pandas as pd
import pypomp
from jax.scipy.special import gammaln
from pypomp.random import fast_binomial

SIZE, CONTROL, DISPERSION, PARTICLES, STEP = 5_364_500, 63, 20, 1_000, 0.25


def rinit(theta_, key, covars, t0):
    return {"S": SIZE - 8.0, "E": 8.0, "I": 0.0, "onsets": 0.0}


@pypomp.vectorized  # Its advice for speed on a processor.
def rproc(X_, theta_, key, covars, t, dt):
    beta = theta_["r0"] / 7 * jnp.where(t < CONTROL - dt / 2, 1, theta_["left"])
    rates = jnp.array(jnp.broadcast_arrays(beta * X_["I"] / SIZE, 1 / 10, 1 / 7))
    people = jnp.array([X_["S"], X_["E"], X_["I"]])
    infected, ill, removed = fast_binomial(key, people, -jnp.expm1(-rates * dt))
    return {
        "S": X_["S"] - infected,
        "E": X_["E"] + infected - ill,
        "I": X_["I"] + ill - removed,
        "onsets": X_["onsets"] + ill,
    }


def dmeas(Y_, X_, theta_, covars, t):
    count, mean, k = Y_["cases"], jnp.maximum(X_["onsets"], 1e-20), DISPERSION
    ways = gammaln(count + k) - gammaln(k) - gammaln(count + 1)
    return ways + count * jnp.log(mean / (k + mean)) - k * jnp.log1p(mean / k)


def main() -> None:
    counts = pd.read_csv(sys.argv[1])["cases"].to_numpy(float)
    model = pypomp.Pomp(
        ys=pd.DataFrame({"cases": counts}, index=[7.0 * (1 + i) for i in range(len(counts))]),
        theta=pypomp.PompParameters({"r0": 2.2, "left": 0.15}),
        statenames=["S", "E", "I", "onsets"],
        t0=0.0,
        rinit=rinit,
        rproc=rproc,
        dmeas=dmeas,
        dt=STEP,
        accumvars=["onsets"],
    )
    for turn, line in enumerate(sys.stdin):
        began = time.process_time()
        model.pfilter(J=PARTICLES, key=jax.random.key(turn), reps=int(line))
        found = model.results_history[-1].logLiks.to_numpy().ravel().tolist()
        print(json.dumps([time.process_time() - began, found]), flush=True)


if __name__ == "__main__":
    main()
