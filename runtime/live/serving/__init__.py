"""The plant process: units behind an OPC UA server, on a paced or lock-step clock."""
