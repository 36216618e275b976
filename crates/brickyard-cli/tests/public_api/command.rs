//! The subcommands, arguments and flags that the command's help offers, and the keys of its JSON.

use std::process::Command;

use serde_json::Value;

/// What the subcommand at `path` accepts, and then its own subcommands.
pub fn list(path: &[&str]) -> Vec<String> {
    let help = output(&[path, &["-h"]].concat());
    let mut lines = vec![[&["brickyard"], path].concat().join(" ")];
    let (mut heading, mut subcommands) = ("", Vec::new());
    for line in help.lines() {
        let Some(entry) = line.strip_prefix("  ") else {
            heading = line;
            continue;
        };
        let name = entry.trim_start().split("  ").next().unwrap();
        if heading != "Commands:" {
            lines.push(format!("  {name}"));
            lines.extend(possible_values(entry).map(|value| format!("    {value}")));
        } else if name != "help" {
            subcommands.extend(list(&[path, &[name]].concat()));
        }
    }
    [lines, subcommands].concat()
}

/// The keys of the object that `run --json` prints.
pub fn json_keys() -> Vec<String> {
    keys(&output(&["run", "trees", "--size", "4", "--json"]).parse().unwrap())
}

fn keys(value: &Value) -> Vec<String> {
    let mut lines = Vec::new();
    for (key, member) in value.as_object().into_iter().flatten() {
        lines.push(key.clone());
        lines.extend(keys(member).iter().map(|inner| format!("  {inner}")));
    }
    lines
}

fn output(arguments: &[&str]) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_brickyard"));
    let output = command.args(arguments).env_clear().output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

fn possible_values(entry: &str) -> impl Iterator<Item = &str> {
    let values = entry.split_once("[possible values: ").and_then(|(_, rest)| rest.split_once(']'));
    values.into_iter().flat_map(|(values, _)| values.split(", "))
}
