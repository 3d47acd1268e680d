"""What `make bench` prints: pyom beside Veros on one core, and how pyom's speed holds up. Run it on an idle machine.

compare.py [SECTION]...
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from case import Size

HERE = Path(__file__).resolve().parent
VEROS_PYTHON = Path(os.environ.get("VEROS_PYTHON", HERE.parent / ".venv-veros/bin/python"))
SMALL, LARGE, HALF, TENTH, TENFOLD = "30x42x15", "120x168x40", "120x84x40", "56x78x19", "258x362x86"
RELEASE = "60b9173"  # the commit of release 0.1
AGREEMENT = 1e-3  # between the two models' flows, relative to the fastest
ROUNDS = 3  # of runs that are compared with each other: they take turns, and the best of each counts


def launch(*command, cores=1, first_core=0, **environment):
    """The output of a command that is pinned to so many cores and runs in a folder of its own."""
    pinned = sorted(os.sched_getaffinity(0), reverse=True)[first_core : first_core + cores]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            list(map(str, command)),
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | environment,
            preexec_fn=lambda: os.sched_setaffinity(0, pinned),
            cwd=folder,
            capture_output=True,
            text=True,
        )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def ours(*arguments, ranks=1, script="timing.py", first_core=0):
    mpirun = ["mpirun", "-n", ranks] if ranks > 1 else []
    return json.loads(
        launch(*mpirun, sys.executable, HERE / script, *arguments, cores=ranks, first_core=first_core).splitlines()[-1]
    )


def unconnected(*arguments, **options):
    """The slower of two runs at once. With half the work each, they show what two cores can give without messages."""
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(ours, *arguments, **options, first_core=core) for core in (0, 1)]
    return max((run.result() for run in runs), key=lambda result: result["seconds"])


def theirs(*arguments):
    return json.loads(launch(VEROS_PYTHON, HERE / "peer.py", *arguments).splitlines()[-1])


def in_turns(*runs, rounds=ROUNDS):
    results = [[run() for run in runs] for _ in range(rounds)]
    return [min(tries, key=lambda result: result["seconds"]) for tries in zip(*results, strict=True)]


def side_by_side(steps, *commands, turns=15):
    """Let processes of turns.py alternate on one core. Return the first's time over each other's, and all memories."""
    core, pipes = max(os.sched_getaffinity(0)), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        jobs = []
        for arguments, environment in commands:
            command = [sys.executable, HERE / "turns.py", *arguments]
            job = subprocess.Popen(command, cwd=folder, env=os.environ | environment, **pipes)
            os.sched_setaffinity(stack.enter_context(job).pid, [core])
            jobs.append(job)

        def turn(job):
            print(steps, file=job.stdin, flush=True)
            return json.loads(job.stdout.readline())

        results = [[turn(job) for job in jobs] for _ in range(1 + turns)][1:]
    ratios = np.median(
        [[first["seconds"] / other["seconds"] for other in others] for first, *others in results], axis=0
    )
    return *ratios, [result["megabytes"] for result in results[-1]]


def cost(result, cells="cells"):
    return f"{result['seconds'] * 1e3:.4g} ms a step, {result['seconds'] / result[cells] * 1e9:.3g} ns a {cells[:-1]}"


def numpy_peer():
    mine, peer = in_turns(lambda: ours("acc", 200), lambda: theirs("numpy", "stock", 30), rounds=2)
    print(f"acc: {cost(mine)}. Veros's own ACC with IDEMIX, NumPy: {peer['seconds'] * 1e3:.4g} ms.")
    print(f"  {peer['seconds'] / mine['seconds']:.1f} times as fast")


def against_jax(size, steps):
    with tempfile.TemporaryDirectory() as folder:
        flows = [Path(folder, name) for name in ("ours.npy", "theirs.npy")]
        runs = lambda: ours(size, steps, flows[0]), lambda: theirs("jax", size, steps, flows[1])
        mine, peer = in_turns(*runs, rounds=2)
        u, peer_u = map(np.load, flows)
    difference = abs(u - peer_u).max() / abs(u).max()
    print(f"{size}: {cost(mine)}, {mine['megabytes']:.0f} MB.", end=" ")
    print(f"Veros, JAX: {peer['seconds'] * 1e3:.4g} ms, {peer['megabytes']:.0f} MB.")
    print(f"  {peer['seconds'] / mine['seconds']:.1f} times as fast; the flows differ by {difference:.1e}")
    if not difference < AGREEMENT:
        sys.exit("The two models did not compute the same flow, so their speeds cannot be compared.")


def jax_peer():
    against_jax(SMALL, 100)
    against_jax(LARGE, 7)


def release():
    with tempfile.TemporaryDirectory() as folder:
        for source, target in (("pyom", "pyom"), ("diagnostics", "pyom/diagnostics"), ("setups", "pyom/setups")):
            command = ["git", "archive", f"--prefix={target}/", f"{RELEASE}:{source}"]
            archive = subprocess.run(command, cwd=HERE.parent, capture_output=True, check=True).stdout
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        cases = {LARGE: 1, "acc": 20} | ({"global_4deg": 10, "global_1deg": 1} if os.environ.get("PYOM_DATA") else {})
        for case, steps in cases.items():
            commands = ([case], {"PYTHONPATH": folder}), ([case], {}), ([case, "precision=mixed"], {})
            side_by_side(1, *commands, turns=1)  # so that the compiler's memory is not counted
            double, mixed, memory = side_by_side(steps, *commands)
            print(
                f"{case}: {double:.2f} times as fast as release 0.1, and {mixed:.2f} times in mixed precision", end="; "
            )
            print("{:.0f}, {:.0f} and {:.0f} MB".format(*memory))


def scripts():
    for size, steps in ((SMALL, 20), (LARGE, 1)):
        ratio, _ = side_by_side(steps, ([size, "script"], {}), ([size], {}))
        print(f"{size}: a step of a script for pyOM2 costs {ratio - 1:.0%} more than that of the native set-up")


def sizes():
    for size in (TENTH, LARGE, TENFOLD):
        result = ours(size, max(5, 10**7 // Size.parse(size).cells))
        print(f"{size}: {cost(result)}, {result['megabytes']:.0f} MB")


def ranks():
    runs = lambda: ours(LARGE, 15), lambda: ours(LARGE, 15, ranks=2), lambda: unconnected(HALF, 15)
    one, two, halves = in_turns(*runs, rounds=2 * ROUNDS)
    print(f"{LARGE} on two ranks: {cost(two)}, {one['seconds'] / two['seconds']:.2f} times as fast as on one")
    print(f"  two unconnected halves: {one['seconds'] / halves['seconds']:.2f} times")
    counts = ", ".join(f"{two[name]:.4g} {name}" for name in ("messages", "reductions", "gathers"))
    print(f"  a rank and step: {counts}, {two['bytes'] / 1e3:.0f} kB of halos")


def physics():
    vallis, teos = in_turns(lambda: ours(LARGE, 10), lambda: ours(LARGE, 10, "eq_of_state_type=5"))
    print(f"{LARGE} with TEOS-10: {cost(teos)}, {teos['seconds'] / vallis['seconds'] - 1:.0%} more than with type 3")
    print(f"Non-hydrostatic, 64x64x32 over a seamount: {cost(ours('convection', 10))}")
    print(f"Non-hydrostatic slice, kelvin_helmholtz: {cost(ours('kelvin_helmholtz', 200))}")
    if os.environ.get("PYOM_DATA"):
        print(f"global_4deg: {cost(ours('global_4deg', 100), 'wet_cells').replace('_', ' ')}")
    else:
        print("global_4deg is left out, since PYOM_DATA is not set")


def vertical_grids():
    for size, steps in ((TENTH, 3), (LARGE, 1)):
        commands = [([f"{size}:{kind}"], {}) for kind in ("full", "partial", "terrain")]
        side_by_side(1, *commands, turns=1)  # so that the compiler's memory is not counted
        partial, terrain, memory = side_by_side(steps, *commands)
        print(f"{size} over an uneven floor: partial cells cost {1 / partial:.2f} times as much as full ones", end=", ")
        print(f"and terrain {1 / terrain:.2f} times;", "{:.0f}, {:.0f} and {:.0f} MB".format(*memory))


def sea_ice():
    if os.environ.get("PYOM_DATA"):
        result = ours("world_ocean", 200)
        print(f"world_ocean: {cost(result)}, of which sea ice and bulk fluxes take {result['surface_share']:.1%}")


def diagnostics():
    for setup in ("acc", "global_4deg") if os.environ.get("PYOM_DATA") else ("acc",):
        share = json.loads(launch(sys.executable, HERE / "overhead.py", setup).splitlines()[-1])
        print(f"{setup}: its default diagnostics, output and restart add {share:.1%} to two years of steps")


def layers():
    def timed(case, ranks=1):
        return lambda: ours(case, ranks=ranks, script="layers.py")

    gyres = [timed("gyre")() for _ in range(ROUNDS)]
    gyre, plain = min(gyres, key=lambda result: result["seconds"]), min(result["plain"] for result in gyres)
    print(f"double_gyre at 512²: {cost(gyre)}. Plain NumPy: {plain * 1e3:.4g} ms.")
    print(f"  {plain / gyre['seconds']:.1f} times as fast; the flows differ by {gyre['difference']:.1e}")
    if not gyre["difference"] < 1e-12:
        sys.exit("The two did not compute the same flow, so their speeds cannot be compared.")
    runs = timed(1), timed(1000), timed(1000, ranks=2), lambda: unconnected(500, script="layers.py")
    one, many, split, halves = in_turns(*runs, rounds=2 * ROUNDS)
    for title, result in ("1 member", one), ("1000 members", many), ("1000 members on two ranks", split):
        print(f"100² cells, {title}: {cost(result)}, {result['member_days']:.1f} member-days a second", end=", ")
        print(f"{result['megabytes']:.0f} MB a rank")
    print(f"  {many['seconds'] / split['seconds']:.2f} times as fast on two ranks as on one")
    print(f"  two unconnected halves: {many['seconds'] / halves['seconds']:.2f} times")


def start_up():
    with tempfile.TemporaryDirectory() as cache:
        for state in ("cold", "warm"):
            began = time.perf_counter()
            launch(sys.executable, "-m", "pyom", "run", "acc", "--steps", 1, PYOM_CACHE=cache)
            print(f"pyom run acc --steps 1, with a {state} cache: {time.perf_counter() - began:.1f} s")


SECTIONS = {
    f.__name__: f
    for f in (
        start_up,
        release,
        numpy_peer,
        jax_peer,
        sizes,
        ranks,
        physics,
        vertical_grids,
        sea_ice,
        diagnostics,
        scripts,
        layers,
    )
}

if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    ours(SMALL, 1)  # so that no run below pays for the compiler's memory
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
