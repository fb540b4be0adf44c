"""The plant process and the controller process: clock, serving, controlling and metrics."""
