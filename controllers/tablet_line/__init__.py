"""The tablet line's three controllers."""

from controllers.tablet_line.central import TabletLineLqi, TabletLineMpc
from controllers.tablet_line.pid import TabletLinePid

__all__ = ["TabletLineLqi", "TabletLineMpc", "TabletLinePid"]
