//! A path as the user gave it, and the file that it means in this process.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

const MOST_LINKS: usize = 40;

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Place {
    /// The working folder when the path was given: a daemon changes it later.
    folder: PathBuf,
    given: PathBuf,
}

/// The end of a path's links.
pub(crate) struct Target {
    pub(crate) path: PathBuf,
    /// A pipe, a device or an inherited descriptor, which must not be renamed or cut.
    pub(crate) is_stream: bool,
}

impl Place {
    pub(crate) fn new(given: &Path) -> Self {
        Self { folder: std::env::current_dir().unwrap_or_default(), given: given.into() }
    }

    pub(crate) fn has_pid(&self) -> bool {
        self.expanded() != self.given
    }

    /// With the process's id for each `%p`.
    fn expanded(&self) -> PathBuf {
        let (mut rest, mut path) = (self.given.as_os_str().as_bytes(), Vec::new());
        while let Some(mark) = memchr::memmem::find(rest, b"%p") {
            path.extend(&rest[..mark]);
            path.extend(std::process::id().to_string().bytes());
            rest = &rest[mark + 2..];
        }
        path.extend(rest);
        OsString::from_vec(path).into()
    }

    /// A place of its own for each process: `gc.json` becomes `gc.%p.json`.
    pub(crate) fn for_each_process(&self) -> Self {
        let mut ending = OsString::from("%p");
        ending.extend(self.given.extension().iter().flat_map(|known| [".".as_ref(), *known]));
        let given =
            if self.has_pid() { self.given.clone() } else { self.given.with_extension(ending) };
        Self { folder: self.folder.clone(), given }
    }

    pub(crate) fn target(&self) -> Target {
        let mut path = self.folder.join(self.expanded());
        for _ in 0..MOST_LINKS {
            if path.starts_with("/proc") || path.starts_with("/dev/fd") {
                return Target { path, is_stream: true };
            }
            let Ok(next) = path.read_link() else { break };
            path = path.parent().unwrap_or(&path).join(next);
        }
        let is_stream = path.metadata().is_ok_and(|found| !found.is_file());
        Target { path, is_stream }
    }

    pub(crate) fn is_same_text(&self, other: &Self) -> bool {
        self.given == other.given
    }

    /// Whether both lead to one file, which need not exist yet.
    pub(crate) fn is_same_file(&self, other: &Self) -> bool {
        let resolved = |place: &Self| {
            let Target { path, is_stream } = place.target();
            let folder = path.parent().filter(|_| !is_stream)?.canonicalize().ok()?;
            Some(folder.join(path.file_name()?))
        };
        resolved(self).is_some_and(|own| resolved(other) == Some(own))
    }

    pub(crate) fn cannot_write(&self, cause: &io::Error) -> io::Error {
        io::Error::new(cause.kind(), format!("cannot write {}: {cause}", self.expanded().display()))
    }
}

impl Target {
    /// Moves the file to `PATH.old`, in place of the one before. Not `PATH.1`, which is logrotate's.
    pub(crate) fn set_aside(&self) -> io::Result<()> {
        fs::rename(&self.path, self.with_suffix(".old"))
    }

    /// Replaces the file in one step, once `fill` has written all of the new one.
    pub(crate) fn replace(&self, fill: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
        let (draft, file) = self.draft()?;
        let outcome = fill(&file).and_then(|()| fs::rename(&draft, &self.path));
        outcome.inspect_err(|_| _ = fs::remove_file(&draft))
    }

    /// Fails as `replace` would, and changes nothing.
    pub(crate) fn check_replaceable(&self) -> io::Result<()> {
        fs::remove_file(self.draft()?.0)
    }

    fn draft(&self) -> io::Result<(PathBuf, File)> {
        if self.is_stream {
            return Err(io::Error::new(ErrorKind::InvalidInput, "it is not a regular file"));
        }
        let draft = self.with_suffix(&format!(".{}.tmp", std::process::id()));
        // Made anew, so that nothing is written through a link that someone left in a shared folder.
        let _ = fs::remove_file(&draft);
        File::create_new(&draft).map(|file| (draft, file))
    }

    fn with_suffix(&self, suffix: &str) -> PathBuf {
        let mut path = self.path.clone().into_os_string();
        path.push(suffix);
        path.into()
    }
}
