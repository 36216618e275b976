//! Logs, traces, reports and heap snapshots for Brickyard.
