"""Predicts the parallel efficiency of `global_quarter` from one process: scale.py [RANKS ...].

The process plays the rank with the largest and deepest block, whose halos echo its own edges. The efficiency is
ideal/(step + network). The ideal is a step of `global_1deg` with 180 × 80 × 100 cells on one rank, scaled to a rank's
share of all cells. Both are CPU times, the best of alternating turns. The network is a model, and not measured;
of a transfer that overlaps with work, only what outlasts the work counts.
"""

import sys
import time

import numpy as np
from mpi4py import MPI

from pyom.jit.ranges import HALO
from pyom.models.primitive import PrimitiveOcean
from pyom.models.survey import surveyed
from pyom.parallel.communicator import Communicator, Link
from pyom.parallel.land import WithoutLand
from pyom.parallel.mpi_neighbours import MpiNeighbourhood
from pyom.setups.global_1deg import Global1Deg
from pyom.setups.global_quarter import GlobalQuarter

SECONDS_PER_BYTE, SECONDS_PER_ROUND = 1e-9, 5e-6
TURNS = 12


class Played(Communicator):
    """One rank of many, which receives on each side what it sends from the other, and counts its traffic."""

    def __init__(self, rank, size):
        super().__init__()
        self.rank, self.size = rank, size
        self.hidden = 0.0  # the seconds of transfer that work has covered

    def on_first_rank(self, task):
        return task()

    def allgather(self, value):
        self.traffic["gathers"] += 1
        return [value]

    def add_up(self, values):
        self.traffic["reductions"] += 1

    def swap(self, outgoing, incoming):
        for sent, received in zip(outgoing[::-1], incoming, strict=True):
            received.buffer[...] = sent.buffer
            self.traffic["bytes"] += received.buffer.nbytes
        self.traffic["messages"] += 1

    def start_swap(self, outgoing, incoming):
        def finish():
            transfer = SECONDS_PER_BYTE * sum(message.buffer.nbytes for message in incoming)
            self.hidden += min(transfer, time.thread_time() - began)
            self.swap(outgoing, incoming)

        began = time.thread_time()
        return finish

    def neighbourhood(self, links):
        """Let MPI copy the regions from this rank to itself, so that the cost of its datatypes is counted."""
        sent, received = ([region for link in links.values() for region in link[n]] for n in (0, 1))
        link = Link(sorted(sent, key=middle, reverse=True), sorted(received, key=middle))
        return MpiNeighbourhood(self, {0: link}, MPI.COMM_SELF)


def middle(region):
    return [axis.start + axis.stop for axis in region]


def global_kbot():
    model = GlobalQuarter()
    model._call("set_parameter")
    with surveyed(model) as ocean:
        return ocean.gather_kbot()


def play(kbot, ranks):
    """Return the model of the rank that has the most columns, and then the most water, among those in the open sea."""
    cut = WithoutLand(Played(0, ranks), kbot > 0, (False, True))

    def work(rank):
        (y, x), own = cut.block_of(rank), kbot[cut.region_of(rank)]
        around = np.ix_(np.clip([y - 1, y, y + 1], 0, cut.y.parts - 1), np.arange(x - 1, x + 2) % cut.x.parts)
        return 0 < y < cut.y.parts - 1 and (cut.rank_of(*around) >= 0).all(), own.size, (own > 0).sum(), -own.sum()

    rank = max(range(ranks), key=work)
    region, echoed = cut.region_of(rank), kbot.copy()
    with_halo = [np.arange(span.start - HALO, span.stop + HALO) % n for span, n in zip(region, kbot.shape, strict=True)]
    echoed[np.ix_(*with_halo)] = np.pad(kbot[region], HALO, "wrap")  # the sea floor must fit the echoed flow

    class Ocean(PrimitiveOcean):
        def gather_kbot(self):
            return super().gather_kbot() if self.is_survey else echoed

    class Rank(GlobalQuarter):
        _ocean_class = Ocean

        def set_diagnostics(self):
            pass

    return Rank(comm=Played(rank, ranks))


def seconds_of_step(model):
    began = time.process_time()
    model.step()
    return time.process_time() - began


def played_step(model):
    """Return the seconds of a step, and those of the transfers that it has hidden."""
    model._comm.hidden = 0.0
    return seconds_of_step(model), model._comm.hidden


def row(whole, model):
    """Return a line of the table for a played model."""
    comm, cut = model._comm, model._ocean.decomposition
    model.step()
    comm.traffic.clear()
    model.step()
    traffic, cells = comm.traffic.copy(), model._ocean.cells / comm.size
    rounds = traffic["messages"] + (traffic["reductions"] + 1) * int(np.ceil(np.log2(comm.size)))  # with the run's poll
    ideals, played = [], []
    for _ in range(TURNS):
        ideals.append(seconds_of_step(whole) * cells / whole._ocean.cells)
        played += [played_step(model) for _ in range(round(whole._ocean.cells / cells))]  # for as long as the ideal
    steps, hidden = np.transpose(played)
    network = traffic["bytes"] * SECONDS_PER_BYTE + rounds * SECONDS_PER_ROUND - hidden.min()
    best, median = (pick(ideals) / (pick(steps) + network) for pick in (np.min, np.median))
    model._ocean.refuse_blown_up()
    assert not traffic["gathers"]
    return (
        f"| {comm.size} | {cut.x.count} × {cut.y.count} | {1e3 * min(ideals):.1f} | {1e3 * steps.min():.1f} "
        f"| {traffic['bytes'] / 1e6:.2f} | {rounds} | {1e3 * network:.1f} | {100 * best:.0f} % | {100 * median:.0f} % |"
    )


def main(*ranks):
    kbot, whole = global_kbot(), Global1Deg(nx=180, ny=80)
    whole.step()
    print("| Ranks | Block | Ideal, ms | Step, ms | Received, MB | Rounds | Network, ms | Efficiency | From medians |")
    print("|---" * 9 + "|")
    for count in map(int, ranks or (256, 512, 1024)):
        model = play(kbot, count)
        model.setup()
        print(row(whole, model), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
