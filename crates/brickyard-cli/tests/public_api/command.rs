//! The subcommands, arguments and flags that the command's help offers.

use std::process::Command;

/// What the subcommand at `path` accepts, and then its own subcommands.
pub fn list(path: &[&str]) -> Vec<String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_brickyard"));
    let output = command.args(path).arg("-h").env_clear().output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let help = String::from_utf8(output.stdout).unwrap();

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

fn possible_values(entry: &str) -> impl Iterator<Item = &str> {
    let values = entry.split_once("[possible values: ").and_then(|(_, rest)| rest.split_once(']'));
    values.into_iter().flat_map(|(values, _)| values.split(", "))
}
