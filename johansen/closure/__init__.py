"""The variable partition, its graph, diagnosis and swaps."""
