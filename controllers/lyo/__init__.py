"""The lyophilizer's controllers, and its minimum-time optimizer."""

from controllers.lyo.fixed import LyoFixed, best_constant_shelf
from controllers.lyo.limits import LimitError, Limits
from controllers.lyo.optimizer import optimize
from controllers.lyo.policy import LyoPolicy
from controllers.lyo.schedule import Policy, Schedule

__all__ = [
    "LimitError",
    "Limits",
    "LyoFixed",
    "LyoPolicy",
    "Policy",
    "Schedule",
    "best_constant_shelf",
    "optimize",
]
