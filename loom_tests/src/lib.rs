//! Loom models of Brickyard's production protocols.
