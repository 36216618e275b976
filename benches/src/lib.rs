//! Workloads and benchmarks for Brickyard.
