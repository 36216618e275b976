//! The collector behind Brickyard; an implementation detail with no public promise.
