"""OPC UA over TCP (Part 6), on asyncua's chunking and cryptography."""
