"""The faults of each part of the virtual bench. `bench.sim.fault_table` gathers them."""
