"""Finds which of many possible causes made a filter's readings differ from what it expected."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Explanation(NamedTuple):
    """``surprise`` is what the causes leave unexplained, as `Ukf.update` measures it."""

    causes: list[int]
    surprise: float


def explain(
    innovation: Array, covariance: Array, signatures: Array, costs: Array, most: int
) -> Explanation:
    """A likelihood-ratio test, repeated on what each cause that it finds leaves over.

    A column of ``signatures`` is what one cause of a typical size does to the readings. It is
    taken if it raises twice the log-likelihood by more than its cost, and by more than any other.
    """
    weight, causes = np.linalg.inv(covariance), []
    for _ in range(min(most, len(innovation))):
        weighted = weight @ signatures
        spread = 1 + (signatures * weighted).sum(axis=0)
        gains = (innovation @ weighted) ** 2 / spread - np.log(spread) - costs
        best = int(np.argmax(gains))
        if not gains[best] > 0:
            break
        causes.append(best)
        weight = weight - np.outer(weighted[:, best], weighted[:, best]) / spread[best]
    count = len(innovation)
    surprise = (innovation @ weight @ innovation - count) / np.sqrt(2 * max(count, 1))
    return Explanation(causes, float(surprise))
