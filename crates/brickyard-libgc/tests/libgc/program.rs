//! Building a program against the system's libgc, and running it on that or on ours.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

/// A deadlock fails a test after this long.
const PATIENCE_SECONDS: &str = "300";

/// Where ours has its installed name.
pub static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("libgc");
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    let built = std::env::current_exe().unwrap().with_file_name("libbrickyard_libgc.so");
    assert!(built.exists(), "the programs would run on the system's libgc");
    std::os::unix::fs::symlink(built, folder.join("libgc.so.1")).unwrap();
    folder
});

type Environment<'a> = &'a [(&'a str, &'a str)];

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn printed(command: &mut Command) -> String {
    let done = command.output().unwrap();
    assert!(done.status.success(), "{command:?}: {}", text(&done.stderr));
    text(&done.stdout)
}

#[derive(Clone)]
pub struct Program {
    folder: PathBuf,
    argument: &'static str,
}

impl Program {
    /// In a folder of its own, where it also runs.
    pub fn build(folder: &str, source: &str) -> Self {
        let program = Self { folder: LIBRARY.join(folder), argument: "" };
        fs::create_dir_all(&program.folder).unwrap();
        program.compile(source, "program", "-lgc");
        program
    }

    fn compile(&self, source: &str, name: &str, how: &str) {
        let source = format!("{}/tests/libgc/programs/{source}.c", env!("CARGO_MANIFEST_DIR"));
        let flags = ["-std=c11", "-O2", "-Wall", "-Wextra", "-Werror", "-pthread"];
        printed(
            Command::new("cc")
                .current_dir(&self.folder)
                .args(flags)
                .args([&source, "-o", name, how]),
        );
    }

    pub fn with(self, argument: &'static str) -> Self {
        if argument == "./plug_in" {
            self.compile("plug_in", argument, "-shared");
        }
        Self { argument, ..self }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn run(&self, library: &Path, environment: Environment) -> Output {
        let mut command = Command::new("timeout");
        command
            .args(["-sKILL", PATIENCE_SECONDS, "./program"])
            .args(self.argument.split_whitespace());
        command.current_dir(&self.folder).env("LD_LIBRARY_PATH", library);
        command.envs(environment.iter().copied()).output().unwrap()
    }

    pub fn passes_on_libgc(&self) {
        let done = self.run(Path::new(""), &[]);
        assert!(done.status.success(), "on libgc, {}: {}", done.status, text(&done.stderr));
    }

    /// Returns its standard error.
    pub fn passes(&self, environment: Environment) -> String {
        let done = self.run(&LIBRARY, environment);
        let complaint = text(&done.stderr);
        assert!(done.status.success(), "with {environment:?}, {}: {complaint}", done.status);
        complaint
    }

    /// Returns its standard error.
    pub fn fails(&self, environment: Environment) -> String {
        let done = self.run(&LIBRARY, environment);
        assert!(!done.status.success(), "{} has gone on", self.argument);
        text(&done.stderr)
    }
}
