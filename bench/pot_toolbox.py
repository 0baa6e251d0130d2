"""Times POT's barycenters and unbalanced transport to a true L1 error of `tol`.

POT's own stopping rules measure other things. So its iteration is first repeated here, untimed, to
count the steps that `tol` needs. POT is then timed on exactly that many, and its answer is compared
with the repeated one. A run is capped at the steps that take about `cap` seconds.
"""
import warnings
from typing import Callable, Iterator

import numpy as np
import ot

from exchange import FOLDER, measure, number, read, write

Steps = Iterator[tuple[float, np.ndarray]]
Operator = Callable[[np.ndarray], np.ndarray]

warnings.simplefilter("ignore")
reg, tol, cap = number("reg"), number("tol"), number("cap")


def given(name: str) -> bool:
    return (FOLDER / "in" / name).exists()


def bregman_steps(masses: np.ndarray, blur: Operator, start: np.ndarray, rounds: int) -> Steps:
    """The error and the barycenter after each step. `rounds` is for debiasing's inner loop."""
    scaling, own = start, np.ones_like(masses[:1])
    while True:
        blurred = blur(masses / blur(scaling))
        centre = own * np.exp(np.log(blurred + 1e-300).mean(0))
        error = np.abs(scaling * blurred - centre).sum(1).max()
        for _ in range(rounds):
            own = np.sqrt(own * centre / blur(own))
        if rounds:
            error = max(error, 2 * np.abs(own * blur(own) - centre).sum())
        scaling = centre / blurred
        yield error, centre


def dense_barycenter(masses: np.ndarray, debias: bool) -> tuple[Steps, Callable]:
    cost = read("cost")
    kernel = np.exp(-cost / reg)
    first = (masses / kernel.sum(0)) @ kernel
    start = np.exp(np.log(first).mean(0)) / first
    solver = ot.bregman.barycenter_debiased if debias else ot.bregman.barycenter
    columns = np.ascontiguousarray(masses.T)
    return (bregman_steps(masses, lambda x: x @ kernel, start, int(debias)),
            lambda count: solver(columns, cost, reg, numItermax=count, stopThr=0))


def convolutional_barycenter(masses: np.ndarray, debias: bool) -> tuple[Steps, Callable]:
    side = int(number("side"))
    axis = np.arange(side)
    kernel = np.exp(-np.subtract.outer(axis, axis) ** 2 / reg)

    def blur(x: np.ndarray) -> np.ndarray:
        return (kernel @ x.reshape(-1, side, side) @ kernel).reshape(x.shape)

    solver = (ot.bregman.convolutional_barycenter2d_debiased if debias
              else ot.bregman.convolutional_barycenter2d)
    images = masses.reshape(-1, side, side)
    return (bregman_steps(masses, blur, 1 / blur(np.ones_like(masses)), 10 * debias),
            lambda count: solver(images, reg / (side - 1) ** 2, numItermax=count, stopThr=0,
                                 stabThr=1e-300))


def unbalanced() -> tuple[Steps, Callable]:
    """Old versions of POT have only plain entropy, so the masses' product goes into the cost."""
    a, b, rho = read("a"), read("b"), number("rho")
    cost = read("cost") - reg * np.log(np.outer(a, b))

    def steps() -> Steps:
        kernel = np.exp(-cost / reg)
        power = rho / (rho + reg)
        row_factor = kernel.mean(1)
        while True:
            u = (a / row_factor) ** power
            row_factor = kernel @ (b / (u @ kernel)) ** power
            sums = u * row_factor
            total = min(a.sum(), b.sum(), sums.sum())
            yield np.abs(sums - a * u ** (-reg / rho)).sum() / total, sums

    def solve(count: int) -> np.ndarray:
        start = (np.full(a.size, -np.log(a.size)), np.full(b.size, -np.log(b.size)))
        return ot.sinkhorn_unbalanced(a, b, cost, reg, rho, reg_type="entropy", warmstart=start,
                                      numItermax=count, stopThr=0).sum(1)

    return steps(), solve


def compare(steps: Steps, solve: Callable) -> None:
    """Writes POT's seconds, or nan where it breaks down, and its answer."""
    step_seconds = measure(lambda: solve(100), 0.1)[1] / 100
    for count, (error, expected) in enumerate(steps, 1):
        if np.isnan(error):
            return write(seconds=np.nan)
        if error <= tol or count * step_seconds > cap:
            answer, seconds = measure(lambda: solve(count))
            agrees = np.abs(answer.ravel() - expected.ravel()).sum() < max(10 * tol, error)
            return write(seconds=seconds if agrees else np.nan, answer=answer.ravel(),
                         capped=error > tol)


if given("rho"):
    compare(*unbalanced())
else:
    form = convolutional_barycenter if given("side") else dense_barycenter
    compare(*form(read("histograms"), bool(number("debias"))))
