//! The Trace derive of Brickyard.
