//! How a subcommand fails: a message on standard error, and an exit status.

use std::fmt::{self, Display};
use std::process::ExitCode;

use clap::error::ErrorKind;

/// Why the command did not succeed.
#[derive(Debug)]
pub struct Failure {
    message: String,
    status: u8,
}

impl Failure {
    /// The command line is wrong: one line, and status 2.
    pub fn usage(message: impl Display) -> Self {
        let mut line = String::new();
        for character in message.to_string().chars() {
            if character.is_control() {
                line.extend(character.escape_default());
            } else {
                line.push(character);
            }
        }
        Self { message: line, status: 2 }
    }

    /// The value of `--flag` is wrong.
    pub fn flag(flag: &str, problem: impl Display) -> Self {
        Self::usage(format_args!("--{flag}: {problem}"))
    }

    /// The work itself failed: status 1.
    pub fn runtime(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 1 }
    }

    /// Folds clap's paragraphs into one line. A request for help is answered, and ends the process.
    pub fn from_clap(error: clap::Error) -> Self {
        if !error.use_stderr()
            || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
        {
            error.exit();
        }
        let text = error.to_string();
        let paragraphs = text.trim_start_matches("error: ").split("\n\n");
        let parts: Vec<String> = paragraphs
            .filter(|part| !part.starts_with("Usage:") && !part.starts_with("For more information"))
            .map(|part| part.lines().map(str::trim).collect::<Vec<_>>().join(" "))
            .collect();
        Self::usage(parts.join("; "))
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(self.status)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
