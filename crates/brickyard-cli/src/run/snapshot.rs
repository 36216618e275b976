//! `--snapshot`: a file that is opened before the run and written in the middle of it.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use brickyard::Collector;
use brickyard_observe::stream_snapshot;

use crate::Failure;

pub struct Snapshot {
    path: PathBuf,
    file: File,
    outcome: OnceLock<io::Result<()>>,
}

impl Snapshot {
    pub fn create(path: &Path) -> Result<Self, Failure> {
        // Not truncated yet: it may turn out to be the log.
        let file = (File::options().write(true).create(true).truncate(false).open(path))
            .map_err(|error| Failure::flag("snapshot", cannot_write(path, &error)))?;
        Ok(Self { path: path.to_owned(), file, outcome: OnceLock::new() })
    }

    /// Writes the file. An error waits for [`finish`](Self::finish), so that the run goes on.
    pub fn take(&self, collector: &Collector) {
        self.outcome.get_or_init(|| {
            if self.file.metadata()?.is_file() {
                self.file.set_len(0)?;
            }
            stream_snapshot(collector, &self.file)
        });
    }

    pub fn finish(self) -> Result<(), Failure> {
        let outcome = self.outcome.into_inner().unwrap_or(Ok(()));
        outcome.map_err(|error| Failure::runtime(cannot_write(&self.path, &error)))
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}
