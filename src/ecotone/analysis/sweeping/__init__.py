"""The parts of `sweep`: chunks of runs, their checkpoint, and the result that is put together from them."""
