//! The C interface of Brickyard.
