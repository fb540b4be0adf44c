"""OPC UA, with no physics. Its public surface is the address space, not these modules."""
