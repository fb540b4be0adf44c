"""Modbus TCP on the same tags and checks as OPC UA, for PLCs that speak nothing else."""
