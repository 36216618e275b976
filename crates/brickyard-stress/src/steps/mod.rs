//! The steps that a thread takes inside the heap. Each checks what it reads against the shadow.

mod allocation;
mod cells;
mod collections;
mod finalizers;
mod flips;
mod lifetimes;
mod making;
mod shelves;
mod stepper;

pub use stepper::{Halt, Stepper};

use crate::action::Action;
use crate::kind::Kind;
use stepper::Outcome;

/// Takes one of the phase's actions.
pub fn step(stepper: &mut Stepper) -> Outcome {
    match stepper.weighted(stepper.round.phase.actions()) {
        Action::Allocate => allocation::allocate(stepper),
        Action::Litter => allocation::litter(stepper),
        Action::Load => cells::load(stepper),
        Action::Store => cells::store(stepper),
        Action::Range => cells::range(stepper),
        Action::Race => cells::race(stepper),
        Action::Notice => flips::race(stepper),
        Action::Inspect => cells::inspect(stepper, |_| true),
        Action::Hash => cells::hash(stepper),
        Action::UseCollection => collections::use_collection(stepper),
        Action::ReadWeak => cells::inspect(stepper, Kind::is_weak),
        Action::Handle => lifetimes::handle(stepper),
        Action::Pin => lifetimes::pin(stepper),
        Action::Mail => lifetimes::mail(stepper),
        Action::Finalize => finalizers::finalize(stepper),
        Action::DeclareExternal => lifetimes::declare_external(stepper),
        Action::Shelve => shelves::shelve(stepper),
        Action::Browse => shelves::browse(stepper),
        Action::Reshelve => shelves::reshelve(stepper),
        Action::Thin => shelves::thin(stepper),
        Action::Abandon => shelves::abandon(stepper),
    }
}
