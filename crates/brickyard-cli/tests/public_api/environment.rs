//! The environment variables that a collector reads.

use std::process::Command;

use brickyard::Collector;

/// A variable for each setting that the builder offers in place of an unknown one.
pub fn list() -> Vec<String> {
    let error = Collector::builder().set("?", "?").build().unwrap_err();
    let (_, settings) = error.problem().split_once("the settings are ").expect("a list of them");
    let variable = |setting: &str| format!("BRICKYARD_{}", setting.to_uppercase());
    let mut variables: Vec<_> = settings.split(", ").map(variable).collect();
    variables.sort();
    variables.iter().for_each(|variable| assert_is_read(variable));
    variables
}

/// The command must refuse a bad value, and not the name.
fn assert_is_read(variable: &str) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_brickyard"));
    command.args(["run", "trees", "--size", "4"]).env_clear().env(variable, "?");
    let message = String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert!(message.starts_with(&format!("error: {variable}: \"?\" is ")), "{variable}: {message}");
}
