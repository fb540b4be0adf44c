"""The tablet line's three controllers."""

from controllers.tablet_line.line import TabletLineLqi, TabletLineMpc, TabletLinePid

__all__ = ["TabletLineLqi", "TabletLineMpc", "TabletLinePid"]
