"""Times z4sim beside a peer, and prints one table row for each comparison."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_SECONDS_PER_ROW = 3


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def best_time(work: Callable[[], Any], rounds: int = 3) -> float:
    return min(timed(work)[0] for _ in range(rounds))


@contextmanager
def giving_up_after(patience: float) -> Iterator[None]:
    """Raise `TimeoutError` after so many seconds, when a rival has plainly lost."""

    def give_up(_: int, frame: FrameType | None) -> None:
        if frame and frame.f_code.co_qualname.startswith("Condition.__"):
            signal.setitimer(signal.ITIMER_REAL, 1e-3)  # raising here would leave its lock held
        else:
            raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, patience)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{value * 1e3:.3g} ms"


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def comparison_header() -> None:
    header("Work", "Peer", "z4sim", "Peer's time", "Ratio", "Target")


def compare(
    work: str,
    peer: str,
    target: float,
    ours: Callable[[], Any],
    theirs: Callable[[], Any],
    check: Callable[[Any, Any], bool],
) -> None:
    """Check our answer against the peer's, then give the best of alternating runs of each.

    Our first run compiles, so it is not counted. A peer that takes many seconds runs only once.
    """
    their_time, their_answer = timed(theirs)
    if not check(ours(), their_answer):
        raise AssertionError(f"{work}: z4sim and {peer} disagree")
    our_time = best_time(ours)
    for _ in range(min(10, int(_SECONDS_PER_ROW / their_time))):
        their_time, our_time = min(their_time, timed(theirs)[0]), min(our_time, timed(ours)[0])
    report(work, peer, target, our_time, their_time)


def report(work: str, peer: str, target: float, our_time: float, their_time: float) -> None:
    ratio = their_time / our_time
    verdict = f"{target:g}×" + " (missed)" * (ratio < target)
    row(work, peer, seconds(our_time), seconds(their_time), f"{float(f'{ratio:.3g}'):,g}×", verdict)
