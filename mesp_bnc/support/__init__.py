"""What every layer needs and that knows nothing of subsets: errors, limits, clocks, files, compiling."""
