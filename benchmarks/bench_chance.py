"""Random runs against rebop and epydemix, and how they scale with runs, strata and threads."""

import numpy as np

import kermack
from benchmarks.harness import KERMACK, Row, best_time, duration, faster, process

PEOPLE, FIRST, BETA, GAMMA, DAYS = 100_000, 100, 0.3, 0.1, 200


def sir():
    values = {"S": PEOPLE - FIRST, "I": FIRST, "beta": BETA, "gamma": GAMMA}
    return kermack.load("sir").with_values(values)


def jumps(run):
    return run["cases"].sum() + run["R"][..., -1].sum()


def per_jump(model, runs, until=DAYS):
    def work():
        return model.simulate(until, method="gillespie", runs=runs, seed=1, threads=1)

    return best_time(work) / jumps(work())


def against_rebop(runs=40):
    import rebop

    peer = rebop.Gillespie()
    peer.add_reaction(BETA / PEOPLE, ["S", "I"], ["I", "I"])
    peer.add_reaction(GAMMA, ["I"], ["R"])
    start = {"S": PEOPLE - FIRST, "I": FIRST, "R": 0}

    def theirs():
        return [peer.run(start, tmax=DAYS, nb_steps=DAYS, rng=seed) for seed in range(runs)]

    events = sum(int(start["S"] - each["S"][-1] + each["R"][-1]) for each in theirs())
    times = per_jump(sir(), runs), best_time(theirs, warm=False) / events
    return faster("Gillespie, per event (SIR, N = 100,000)", *times, "rebop", 3)


def against_epydemix(runs=50):
    from epydemix import EpiModel

    peer = EpiModel(compartments=["S", "I", "R"], default_population_size=PEOPLE)
    peer.add_transition("S", "I", "mediated", (BETA, "I"))
    peer.add_transition("I", "R", "spontaneous", GAMMA)
    start = {"S": np.array([PEOPLE - FIRST]), "I": np.array([FIRST]), "R": np.array([0])}
    model = sir()
    dates = "2020-01-01", str(np.datetime64("2020-01-01") + DAYS - 1)
    theirs = best_time(lambda: peer.run_simulations(*dates, start, Nsim=runs, rng=1), 3)
    ours = best_time(
        lambda: model.simulate(DAYS, method="binomial", step=1, runs=runs, seed=1, threads=1)
    )
    return faster("Binomial steps, per run of 200 days", ours / runs, theirs / runs, "epydemix", 50)


def harder_models():
    def variant(beta="0.3", **more):
        return kermack.Model(
            ["S -> I : beta * S * I / N", "I -> R : 0.1 * I"],
            initial={"S": 0.999 * PEOPLE, "I": 0.001 * PEOPLE, "R": 0},
            define={"N": "S + I + R", "beta": beta},
            observe={"cases": "new(S -> I)"},
            **more,
        )

    def ages(count):
        contacts = np.random.default_rng(0).uniform(0, 2 / count, (count, count))
        return variant(strata={"population": [1000] * count, "contacts": contacts})

    for work, model, runs in [
        ("seasonal rates", variant("0.3 * (1 + 0.5 * cos(2 * pi * t / 50))"), 20),
        ("18 strata", ages(18), 4),
        ("180 strata", ages(180), 1),
    ]:
        yield Row(f"Gillespie with {work}", 1e9 * per_jump(model, runs), "ns an event")


def threads():
    model = sir()
    one, two = (
        best_time(lambda n=n: model.simulate(DAYS, method="gillespie", runs=400, seed=1, threads=n))
        for n in (1, 2)
    )
    return faster("Gillespie on 2 threads", two, one, "1 thread", 1.7)


def scaling():
    small = ["sir", "--set", "S=100", "--set", "I=1", "--method", "gillespie", "--threads", "1"]
    command = [*KERMACK, "simulate", *small, "--runs"]
    _, (few, low), (many, high) = (process([*command, str(n)]) for n in (2000, 10**5, 10**6))
    work, detail = "A summary of 1,000,000 runs", f"{duration(many)} against {duration(few)}"
    yield Row(work, many / few, "× the time of 100,000", at_most=12, detail=detail)
    detail = f"{high / 1e6:.0f} MB against {low / 1e6:.0f} MB"
    yield Row(work, high / low, "× the memory of 100,000", at_most=1.2, detail=detail)


def measure():
    # A child's peak memory includes this process's, so it is measured before the peers are loaded.
    yield from scaling()
    yield against_rebop()
    yield against_epydemix()
    yield from harder_models()
    yield threads()
