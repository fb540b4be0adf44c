"""The thin-film dryer's controllers. Their solvers are imported only when one is built."""

from controllers.dryer.nmpc import DryerNmpc, DryerNmpcFast
from controllers.dryer.pid import DryerPid

__all__ = ["DryerNmpc", "DryerNmpcFast", "DryerPid"]
