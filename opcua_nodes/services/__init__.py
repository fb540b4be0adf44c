"""The services of OPC UA Part 4. Requests come in as bytes, and nothing here has a socket.

Clause numbers in this package are those of version 1.05.
"""
