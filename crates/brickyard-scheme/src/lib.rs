//! A small multithreaded Scheme on Brickyard's safe API.
