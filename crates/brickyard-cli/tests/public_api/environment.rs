//! The environment variables that a collector and its outputs read.

use std::process::Command;

use brickyard::Collector;

/// A variable for each setting that the builder offers in place of an unknown one.
pub fn list() -> Vec<String> {
    let error = Collector::builder().set("?", "?").build().unwrap_err();
    let (_, settings) = error.problem().split_once("the settings are ").expect("a list of them");
    let variable = |setting: &str| format!("BRICKYARD_{}", setting.to_uppercase());
    let mut variables: Vec<_> = settings.split(", ").map(variable).collect();
    variables.iter().for_each(|variable| assert_is_read(variable, "?", "\"?\" is "));
    for output in ["log", "trace", "metrics", "oom_snapshot"].map(variable) {
        assert_is_read(&output, "/", "cannot write /: ");
        variables.push(output);
    }
    assert_is_read("BRICKYARD_LOG_LIMIT", "?", "\"?\" is ");
    variables.push("BRICKYARD_LOG_LIMIT".into());
    variables.sort();
    variables
}

/// The command must refuse a bad value, and not the name.
fn assert_is_read(variable: &str, value: &str, problem: &str) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_brickyard"));
    command
        .args(["run", "trees", "--size", "4", "--quiet"])
        .env_clear()
        .env("BRICKYARD_LOG", "/dev/null")
        .env(variable, value);
    let message = String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert!(message.starts_with("error: "), "{variable}: {message}");
    assert!(message.contains(&format!(" {variable}: {problem}")), "{variable}: {message}");
}
