"""What the benchmark commands share: building, running, checking and reporting."""
