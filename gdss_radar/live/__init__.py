"""The live radar: acquisition thread → ring buffer → detection worker → publisher."""
