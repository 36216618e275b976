//! The models. Each runs production code in every interleaving within its bound; see
//! `docs/verification.md`.

mod background;
mod cards;
mod clean_up;
mod ending;
mod ephemerons;
mod generations;
mod handshake;
mod harness;
mod ledger;
mod marking;
mod pending;
mod rendezvous;
mod resting;
mod settled;
mod sweeping;
mod version_lock;
mod workers;
mod world;
