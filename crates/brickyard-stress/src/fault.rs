//! What the oracle reports.

use std::fmt::{self, Display};

use brickyard::Error;

/// A difference between the heap and its shadow.
#[derive(Clone, Debug)]
pub struct Fault(String);

impl Fault {
    pub(crate) fn new(problem: impl Display) -> Self {
        Self(problem.to_string())
    }

    pub(crate) fn of(object: impl Display, problem: impl Display) -> Self {
        Self(format!("{object}: {problem}"))
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::new(format_args!("the collector refused a call: {error}"))
    }
}
