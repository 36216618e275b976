//! The `brickyard` command, as its users run it.

mod bad_values;
mod checksums;
mod out_of_memory;
mod output;
mod report;
mod scheme;
mod stress;
mod switched_on;

use std::process::Command;

use serde_json::Value;

/// What a finished command left behind.
#[derive(Debug)]
struct Finished {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Finished {
    /// The last line of a successful run's standard output.
    #[track_caller]
    fn json(&self) -> Value {
        assert_eq!(self.status, Some(0), "{self:?}");
        serde_json::from_str(self.stdout.lines().last().expect("no output")).unwrap()
    }
}

/// The command with these space-separated arguments, and none of the developer's settings.
fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_brickyard"));
    command.args(arguments.split_whitespace()).env_clear();
    command
}

fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Finished {
        status: output.status.code(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

fn brickyard(arguments: &str) -> Finished {
    finish(&mut command(arguments))
}
