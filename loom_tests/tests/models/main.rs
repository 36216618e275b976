//! The models. Each runs production code in every interleaving within its bound; see
//! `docs/verification.md`.

mod alike;
mod background;
mod batches;
mod bodies;
mod cards;
mod clean_up;
mod ending;
mod ephemerons;
mod generations;
mod handshake;
mod harness;
mod holders;
mod ledger;
mod marking;
mod pending;
mod ranked;
mod rendezvous;
mod resting;
mod settled;
mod snapshot;
mod sweeping;
mod untyped;
mod version_lock;
mod workers;
mod world;
