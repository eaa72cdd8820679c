"""A class on one `isviz serve`, which this starts on 127.0.0.1 and stops again.

    python -m tests.benchmarks.classroom [alone class visitors hundred] [--workers N] [--seconds S] [--beside CHECKOUT]

A response is the time from sending a change to receiving the first picture of that very setting; labs 5 and 6 then
go on to a finished result. Students keep to their timetable whether or not they have been answered, and a request
that is overtaken by the next counts as infinitely slow. Every answer's settings are compared with what its student
asked for, and a sample of the finished results is computed again here. Each part has a fresh server.
"""

import argparse
import asyncio
import math
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np
import psutil

from app import settings
from app.labs import LABS

from .student import Student

PERIOD = 5
ARRIVALS = 3  # students a second
RECOMPUTED = 20
SESSION_SECONDS = 40  # the server drops a closed tab's session within 32 s, and collects the garbage 5 s later
# The sliders in sight in labs 1 to 6, each with a range about its default.
SLIDERS = {
    "shift": {"theta": (0, 4), "payoff.strike": (120, 170), "n": (200, 2_000)},
    "surface": {"theta": (-1, 3), "payoff.strike": (110, 150), "n": (2_000, 10_000)},
    "newton": {"start": (-3, 3), "payoff.strike": (110, 150), "n": (1_000, 5_000)},
    "robbins-monro": {"radius": (0.5, 4), "payoff.strike": (110, 150), "exponent": (0.6, 1)},
    "clt": {"n": (200, 2_000), "payoff.strike": (80, 130), "runs": (300, 900)},
    "coverage": {"n": (500, 4_000), "payoff.strike": (120, 170), "level": (0.8, 0.99)},
}
KEYS = list(SLIDERS)
LONG_STUDY = {"preset": "basket40-rho0.2-k50", "n": 20_000, "runs": 5_000}  # minutes of work, in lab 6


def changes(lab, seed):
    """One student's endless changes: each slider in turn, to a random place."""
    rng, sliders = random.Random(seed), list(SLIDERS[lab].items())
    rng.shuffle(sliders)
    while True:
        for path, (low, high) in sliders:
            value = rng.randint(low, high) if path in ("n", "runs") else round(rng.uniform(low, high), 2)
            yield path, settings.as_text(value)


class Server:
    def __init__(self, port, process, log):
        self.url, self._process, self._log = f"http://127.0.0.1:{port}/app", psutil.Process(process.pid), log

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    @property
    def processes(self):
        return [self._process, *self._process.children()]

    def cpu(self):
        return sum(sum(process.cpu_times()[:2]) for process in self.processes)

    def megabytes(self):
        return sum(process.memory_info().rss for process in self.processes) / 1e6

    async def load(self, seconds=2):
        """The cores in use over the next few seconds."""
        before = self.cpu()
        await asyncio.sleep(seconds)
        return (self.cpu() - before) / seconds


@asynccontextmanager
async def serve(workers=1, root=None):
    """A server on which each lab has been opened once."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "isviz", "serve", "--port", str(port), "--workers", str(workers)]
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "log"), "wb") as log:
        root = root or Path(__file__).parents[2]
        environment = {**os.environ, "PYTHONPATH": str(root)}
        process = subprocess.Popen(command, cwd=root, env=environment, stdout=log, stderr=log)
        try:
            server, deadline = Server(port, process, Path(folder, "log")), time.monotonic() + 90
            while server.log.count("Starting Bokeh server with process id") < workers:
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{server.log}")
                await asyncio.sleep(0.1)
            for lab in KEYS * workers:
                (await (await Student(server.url, lab).open()).wait()).leave()
            yield server
        finally:
            process.kill()
            process.wait()


def percentile(requests, stage, share):
    return float(np.quantile([getattr(each, stage) for each in requests], share, method="inverted_cdf"))


def report(requests):
    stages = "   first picture: median, 95%, missing   finished: median, 95%, missing"
    print(f"  {'seconds':16}{'requests':>9}{stages}, within {PERIOD} s")
    for lab in [*KEYS, "all"]:
        chosen = [each for each in requests if lab in (each.lab, "all")]
        line = f"  {lab:16}{len(chosen):9}"
        for stage in ("picture", "result") if chosen else ():
            missing = sum(getattr(each, stage) == math.inf for each in chosen)
            line += f"{percentile(chosen, stage, 0.5):21.3f}{percentile(chosen, stage, 0.95):8.3f}{missing:7}"
        print(line, f"{np.mean([each.result <= PERIOD for each in chosen]):11.0%}" if chosen else "")


def recomputed_sentence(request):
    lab = settings.edited(next(kind for kind in LABS if kind.key == request.lab)(), request.settings)[0]
    record = lab.study()()
    return lab.sentence([*record][-1] if hasattr(record, "__next__") else record)


def check(server_log, students, sample=0):
    faults = [fault for student in students for fault in student.faults]
    faults += [line for line in server_log.splitlines() if "Traceback" in line or "ERROR" in line]
    done = [each for student in students for each in student.requests[1:] if each.sentence]
    chosen = random.Random(0).sample(done, min(sample, len(done)))
    faults += [f"wrong numbers: {each}" for each in chosen if each.sentence != recomputed_sentence(each)]
    print(f"  errors and mixed-up answers: {len(faults)} (target 0; {len(chosen)} results computed again)")
    for fault in faults[:5]:
        print(f"    {fault[:300]}")
    if (start := server_log.find("Traceback")) >= 0:
        print(server_log[max(0, start - 400) : start + 4000])


async def alone(options):
    """The class's first students, one after another, each waiting for every result."""
    students = []
    async with serve(options.workers) as server:
        before = server.cpu()
        for index, lab in enumerate(KEYS * 2):
            students.append(student := await (await Student(server.url, lab).open()).wait())
            moves = changes(lab, index)
            for _ in range(6):
                await asyncio.sleep(0.03)
                student.change(*next(moves))
                await student.wait()
            student.leave()
        requests, log = [each for student in students for each in student.requests[1:]], server.log
        print(f"One student alone: {(server.cpu() - before) / len(requests):.3f} s of processor time for each change")
    report(requests)
    check(log, students)
    return percentile(requests, "picture", 0.95)


async def lesson(size, seconds, workers, root=None):
    """`size` students who arrive and then keep changing settings, beside three long studies."""
    rng, rounds = random.Random(size), max(1, seconds // PERIOD)

    async def arrive(student):
        await asyncio.sleep(rng.uniform(0, size / ARRIVALS))
        await (await student.open()).wait()

    async def work(index, student, start):
        moves = changes(student.lab, index)
        for turn in range(rounds):
            await asyncio.sleep(start + turn * PERIOD - time.monotonic())
            student.change(*next(moves))
        await student.wait(seconds=PERIOD)
        student.leave()

    async with serve(workers, root) as server:
        students = [Student(server.url, KEYS[index % len(KEYS)]) for index in range(size)]
        await asyncio.gather(*map(arrive, students))
        sockets = [len(worker.net_connections()) - 1 for worker in server.processes[-workers:]]
        heavy = [await Student(server.url, "coverage", **LONG_STUDY, seed=seed).open() for seed in (2, 3, 4)]
        await asyncio.gather(*(each.wait("picture") for each in heavy))
        had = [each.view["progress"] or 0 for each in heavy]
        start, cpu, own_cpu = time.monotonic(), server.cpu(), time.process_time()
        await asyncio.gather(*(work(*each, start + rng.uniform(0, PERIOD)) for each in enumerate(students)))
        took = time.monotonic() - start
        cores, own_cores = (server.cpu() - cpu) / took, (time.process_time() - own_cpu) / took
        runs = [
            round(((each.view["progress"] or 0) - old) * LONG_STUDY["runs"])
            for each, old in zip(heavy, had, strict=True)
        ]
        print(f"{size} students and three long studies, {rounds} changes each, {workers} worker process(es)")
        print(f"  server: {cores:.2f} cores, {server.megabytes():.0f} MB; clients: {own_cores:.2f} cores")
        print(f"  students on each worker: {sockets}")
        print(f"  runs made by the long studies: {runs}; still going: {sum(each.view['running'] for each in heavy)}")
        log = server.log
        for each in heavy:
            each.leave()
    openings = [student.requests[0] for student in students]
    print(f"  opening a lab: 95% within {percentile(openings, 'result', 0.95):.2f} s;", end=" ")
    print(f"{sum(student.found_ready for student in students)} of {size} found its view already computed")
    requests = [each for student in students for each in student.requests[1:]]
    report(requests)
    check(log, students + heavy, 0 if root else RECOMPUTED)
    return percentile(requests, "picture", 0.95)


async def visitors():
    """Five at a time. Each makes one change and leaves at its first picture; one in ten abandons a long study."""
    students, door = [], asyncio.Semaphore(5)

    async def visit(index):
        async with door:
            lab, long = KEYS[index % len(KEYS)], index % 10 == 9
            student = Student(server.url, "coverage", **LONG_STUDY, seed=index) if long else Student(server.url, lab)
            students.append(await student.open())
            if not long:
                student.change(*next(changes(lab, index)))
            (await student.wait("picture")).leave()

    print("Visitors who come and go")
    async with serve() as server:
        levels = []
        for group in (range(20), range(20, 200), range(200, 600)):
            await asyncio.gather(*map(visit, group))
            await asyncio.sleep(1)
            load, peak = await server.load(), server.megabytes()
            await asyncio.sleep(SESSION_SECONDS - 3)
            levels.append(server.megabytes())
            print(f"  after {group.stop}: {load:.2f} cores in use a second later, {peak:.0f} MB;", end=" ")
            print(f"{levels[-1]:.0f} MB once their sessions have expired")
        print(f"  from 20 to 200, memory grew by {levels[1] / levels[0] - 1:.1%} (target: at most 15%)")
        print(f"  unanswered: {sum(student.requests[-1].picture == math.inf for student in students)}")
        check(server.log, students)


async def main():
    parts = ["alone", "class", "visitors", "hundred"]
    parser = argparse.ArgumentParser(description="Measure the server under a class of students.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--workers", type=int, default=1, help="server processes (visitors always has one)")
    parser.add_argument("--seconds", type=int, default=60, help="the class's length; the hundred have half")
    parser.add_argument("--beside", type=Path, help="another checkout, for the class and the hundred")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    parts = options.parts or parts
    print(f"{os.cpu_count()} cores, load average {psutil.getloadavg()[0]:.1f}")
    single = await alone(options) if "alone" in parts else None
    for part, size, seconds in (("class", 30, options.seconds), ("hundred", 100, options.seconds // 2)):
        if part in parts:
            slow = await lesson(size, seconds, options.workers)
            if single:
                print(f"  95th percentile: {slow / single:.1f} times one student's" + " (target: 5)" * (size == 30))
            if options.beside:
                print(f"Beside it, {options.beside}:")
                await lesson(size, seconds, options.workers, options.beside.resolve())
    if "visitors" in parts:
        await visitors()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the server is stopped too
    asyncio.run(main())
