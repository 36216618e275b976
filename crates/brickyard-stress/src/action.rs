//! The steps that a thread can take.

#[derive(Clone, Copy, Debug)]
pub enum Action {
    Allocate,
    Litter,
    Load,
    Store,
    Range,
    Race,
    Notice,
    Inspect,
    Hash,
    UseCollection,
    ReadWeak,
    Handle,
    Pin,
    Mail,
    Finalize,
    DeclareExternal,
    Shelve,
    Browse,
    Reshelve,
    Thin,
    Abandon,
}
