"""What the optimiser is told at each sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controllers.dryer.model import Array, Belief, WebModel
from controllers.dryer.problem import PLACES, DryerProblem, Known
from plant_sim.dryer import layout


def knowns_by_stage(
    model: WebModel,
    problem: DryerProblem,
    belief: Belief,
    *,
    reached: int,
    target: float,
    plan: Array,
) -> Array:
    """One row of `Known` a stage, with the rough model corrected along ``plan``.

    The optimiser's long steps can put the exit solvent a quarter too high. Each parcel's
    is therefore scaled to agree with the estimator's accurate model, which leaves the rough
    one to supply only the effect of changing the plan.
    """
    # These run in order of leaving: the parcel at the exit first, then on to film not yet cast.
    uncast = len(plan) + 1
    counts = np.arange(layout.POINTS + uncast) >= layout.POINTS - reached
    fresh_thickness = model.fresh(belief.conditions).dry_thickness
    dry_thickness = np.append(belief.web.dry_thickness[::-1], [fresh_thickness] * uncast)

    def rows(correction: Array) -> Array:
        queues = np.array([counts, dry_thickness, correction])
        stages = sliding_window_view(queues, PLACES, axis=1)[:, :, ::-1].swapaxes(0, 1).copy()
        stages[0, 0] = 0  # No move can change the present.
        return np.array([Known(target, belief.conditions, *stage).flat() for stage in stages])

    state = problem.state(belief)
    rough = problem.rough_exit_ratios(state, plan.tolist(), rows(np.ones(len(counts))).tolist())
    return rows(_accurate_exit_ratios(model, belief, plan) / rough)


def _accurate_exit_ratios(model: WebModel, belief: Belief, plan: Array) -> Array:
    air, conditions, web = belief
    ratios = [model.film.mean_ratio(web)[-1]]
    for setpoints in [*plan, *[plan[-1]] * layout.POINTS]:
        web = model.advance(web, air, setpoints, conditions)
        air = model.air_after(air, setpoints)
        ratios.append(model.film.mean_ratio(web)[-1])
    return np.array(ratios)
