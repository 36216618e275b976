//! Everything that users may depend on, compared with the files in `listings/`.
//!
//! The tests are in this crate because it is the one that depends on the others.

mod command;
mod environment;
mod header;
mod listing;
mod prometheus;
mod rustdoc;
mod spans;

#[test]
fn the_rust_crates_are_as_listed() {
    let crates = ["brickyard", "brickyard-observe", "brickyard-scheme"];
    let pages = rustdoc::document(&crates);
    listing::check(crates.map(|name| (name, rustdoc::list(&pages.join(name.replace('-', "_"))))));
}

#[test]
fn the_c_header_is_as_listed() {
    let header = include_str!("../../../brickyard-capi/include/brickyard.h");
    listing::check([("c-header", header::list(header))]);
}

#[test]
fn the_command_line_is_as_listed() {
    listing::check([("command-line", command::list(&[])), ("run-json", command::json_keys())]);
}

#[test]
fn environment_variables_are_as_listed() {
    listing::check([("environment", environment::list())]);
}

#[test]
fn prometheus_metrics_are_as_listed() {
    listing::check([("prometheus", prometheus::list())]);
}

#[test]
fn spans_and_events_are_as_listed() {
    listing::check([("spans", spans::list())]);
}
