//! A concurrent multi-heap generational garbage collector for multithreaded runtimes.
