"""Finds which of many possible causes made a filter's readings differ from what it expected."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Causes(NamedTuple):
    """Things that may have happened. Sizes are in units of what is typical of each."""

    signatures: Array
    """A column a cause: what it does to the readings."""
    scores: Array | float = 0.0
    """From earlier readings: the sum of signature times innovation, over their covariance."""
    information: Array | float = 0.0
    """The same sum of signature times signature."""


class Explanation(NamedTuple):
    """``surprise`` is what the causes leave unexplained, as `Ukf.update` measures it."""

    causes: list[int]
    surprise: float


def explain(
    innovation: Array, covariance: Array, causes: Causes, costs: Array, most: int
) -> Explanation:
    """Willsky and Jones's likelihood-ratio test, repeated on what each cause found leaves over.

    A cause is taken if it raises twice the log-likelihood by more than its cost, and by more than
    any other does. Earlier readings count only for the first, which may have explained them.
    """
    signatures, scores, information = causes
    weight, found = np.linalg.inv(covariance), []
    for _ in range(min(most, len(innovation))):
        weighted = weight @ signatures
        precisions = 1 + information + (signatures * weighted).sum(axis=0)
        gains = (scores + innovation @ weighted) ** 2 / precisions - np.log(precisions) - costs
        best = int(np.argmax(gains))
        if not gains[best] > 0:
            break
        found.append(best)
        sizes_so_far = np.broadcast_to(scores / (1 + information), gains.shape)
        innovation = innovation - sizes_so_far[best] * signatures[:, best]
        weight = weight - np.outer(weighted[:, best], weighted[:, best]) / precisions[best]
        scores = information = 0.0
    count = len(innovation)
    surprise = (innovation @ weight @ innovation - count) / np.sqrt(2 * max(count, 1))
    return Explanation(found, float(surprise))
