"""The controller process: a guarded controller on a link to a server."""
