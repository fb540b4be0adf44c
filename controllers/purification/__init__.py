"""The purification train's two control schemes."""

from controllers.purification.mpc_pid import PurificationMpcPid
from controllers.purification.pid import PurificationPid

__all__ = ["PurificationMpcPid", "PurificationPid"]
