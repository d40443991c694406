"""SIR on a random graph against EoN, and how it scales with nodes and threads."""

import warnings

import numpy as np
from scipy import sparse

import kermack
from benchmarks.harness import KERMACK, Row, best_time, duration, faster, process

NODES, DEGREE, BETA, GAMMA, FIRST_SHARE = 100_000, 10, 0.06, 0.2, 0.001


def outbreak(graph, **options):
    model = kermack.load("sir").with_values(beta=BETA, gamma=GAMMA)
    options = {"cases": round(FIRST_SHARE * len(graph)), "seed": 1, "threads": 1} | options
    return lambda: kermack.simulate_network(model, graph, 200, **options)


def against_eon():
    import EoN
    import networkx

    graph = kermack.make_graph("random", NODES, degree=DEGREE)
    theirs = networkx.empty_graph(NODES)
    theirs.add_edges_from(np.transpose(sparse.triu(graph.matrix()).nonzero()).tolist())
    sizes = []

    def peer():
        rng = np.random.default_rng(1)
        sizes.append(EoN.fast_SIR(theirs, BETA, GAMMA, rho=FIRST_SHARE, tmax=200, rng=rng)[3][-1])

    seconds = best_time(peer, 2, warm=False)
    work, note = (
        "Network SIR, 100,000 nodes",
        f"{outbreak(graph)()['R'][-1]:,.0f} and {sizes[0]:,} cases",
    )
    yield faster(work, best_time(outbreak(graph), 9), seconds, "EoN", 50, note)
    converting = best_time(outbreak(theirs), 5, warm=False)
    yield faster("The same, reading a NetworkX graph first", converting, seconds, "EoN")


def memory():
    work = "Network SIR, 1,000,000 nodes"
    command = [*KERMACK, "network", "sir", "random", "--set", f"beta={BETA}", "--nodes"]
    low, high = (process([*command, str(nodes)])[1] for nodes in (NODES, 10 * NODES))
    yield Row(work, high / 1e9, "GB at most, the graph's making included", at_most=2)
    yield Row(work, high / low, "× the memory of 100,000", at_most=12)


def scaling():
    small, large = (kermack.make_graph("random", n, degree=DEGREE) for n in (NODES, 10 * NODES))
    few, many = best_time(outbreak(small), 9), best_time(outbreak(large))
    work, detail = "Network SIR, 1,000,000 nodes", f"{duration(many)} against {duration(few)}"
    yield Row(work, many / few, "× the time of 100,000", at_most=12, detail=detail)
    one, two = (best_time(outbreak(small, runs=64, threads=n), 3) for n in (1, 2))
    yield faster("Network SIR on 2 threads", two, one, "1 thread", 1.7)


def measure():
    warnings.filterwarnings("ignore", ".* without edges")
    # A child's peak memory includes this process's, so it is measured before any graph is made.
    yield from memory()
    yield from against_eon()
    yield from scaling()
