//! The C compiler, which Rust needs anyway as its linker. `.ci/check-install` tries what takes more
//! tools: `make install`, `pkg-config` and C++.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub const LEVELS: [&str; 2] = ["-O0", "-O2"];

/// Where the libraries have their installed names, and where the programs are built and run.
pub static PREFIX: LazyLock<PathBuf> = LazyLock::new(|| {
    let prefix = Path::new(env!("CARGO_TARGET_TMPDIR")).join("c_api");
    if prefix.exists() {
        fs::remove_dir_all(&prefix).unwrap();
    }
    fs::create_dir_all(prefix.join("lib")).unwrap();
    let built = std::env::current_exe().unwrap().with_file_name("libbrickyard_capi");
    for (from, to) in [("a", "a"), ("so", "so"), ("so", "so.0")] {
        let installed = prefix.join(format!("lib/libbrickyard.{to}"));
        std::os::unix::fs::symlink(built.with_extension(from), installed).unwrap();
    }
    prefix
});

pub fn in_crate(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// What a command prints. It must succeed.
pub fn output(command: &mut Command) -> String {
    let done = command.output().unwrap_or_else(|cause| panic!("cannot run {command:?}: {cause}"));
    let complaints = String::from_utf8_lossy(&done.stderr);
    assert!(done.status.success(), "{command:?}: {}\n{complaints}", done.status);
    String::from_utf8(done.stdout).unwrap()
}

#[derive(Debug)]
pub enum Link {
    Shared,
    Static,
}

pub struct Program(pub PathBuf);

impl Program {
    /// Builds it in a folder of its own, where it also runs.
    pub fn build(source: impl AsRef<Path>, level: &str, link: Link) -> Self {
        Self(Self::compile(source.as_ref(), &[level], link))
    }

    /// Builds a shared object for `dlopen`, and returns its path.
    pub fn plug_in(source: &str, link: Link) -> PathBuf {
        Self::compile(source.as_ref(), &["-O2", "-shared", "-fPIC"], link)
    }

    fn compile(source: &Path, flags: &[&str], link: Link) -> PathBuf {
        let source = in_crate(source);
        let name = source.file_stem().unwrap().display();
        let folder = PREFIX.join(format!("{name}{}-{link:?}", flags[0]));
        fs::create_dir_all(&folder).unwrap();
        let libraries: &[&str] = match link {
            Link::Shared => &["-lbrickyard"],
            Link::Static => &["-l:libbrickyard.a", "-ldl", "-lm", "-Wl,--strip-debug"],
        };
        let program = folder.join("program");
        output(
            Command::new("cc")
                .args(["-std=c11", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-pthread"])
                .args(flags)
                .args([Path::new("-I"), &in_crate("include"), Path::new("-L"), &PREFIX.join("lib")])
                .args([&source, Path::new("-o"), &program])
                .args(libraries),
        );
        program
    }

    pub fn run(&self, environment: &[(&str, &str)]) -> String {
        self.run_with(&[], environment)
    }

    pub fn run_with(&self, arguments: &[&str], environment: &[(&str, &str)]) -> String {
        let mut command = Command::new(&self.0);
        command.current_dir(self.0.parent().unwrap()).env("LD_LIBRARY_PATH", PREFIX.join("lib"));
        output(command.args(arguments).env("RUST_BACKTRACE", "0").envs(environment.iter().copied()))
    }
}
