"""DISROPT's consensus ADMM on a complete network, one MPI rank for each node.

Prints the seconds that a round takes. Each rank holds the whole plan, as that method requires.
"""

import sys
import time

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import ADMM
from disropt.functions import Variable
from disropt.problems import Problem
from mpi4py import MPI

_ROUNDS = 5


def main() -> None:
    study, rank = np.load(sys.argv[1]), MPI.COMM_WORLD.Get_rank()
    sources, everyone = len(study["source_max"]), MPI.COMM_WORLD.Get_size()
    side, node = ("source", rank) if rank < sources else ("target", rank - sources)
    neighbours = list(range(sources, everyone) if side == "source" else range(sources))
    own = (study[side] == node).astype(float)[:, None]
    plan = Variable(len(own))
    agent = Agent(in_neighbors=neighbours, out_neighbors=neighbours)
    bounds = [own @ plan <= float(study[f"{side}_max"][node]), plan >= 0]
    agent.set_problem(Problem((-own * study[f"{side}_utility"][:, None]) @ plan, bounds))
    admm = ADMM(agent, dict.fromkeys((*neighbours, rank), 0 * own), 0 * own)
    admm.run(iterations=1, penalty=1.0)
    MPI.COMM_WORLD.Barrier()
    began = time.perf_counter()
    admm.run(iterations=_ROUNDS, penalty=1.0)
    MPI.COMM_WORLD.Barrier()
    if rank == 0:
        print((time.perf_counter() - began) / _ROUNDS)


if __name__ == "__main__":
    main()
