//! `make install`, `pkg-config` and the C compiler, used as an embedder would.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

pub const LEVELS: [&str; 2] = ["-O0", "-O2"];

/// Where the libraries are installed, and where the programs are built and run.
pub static PREFIX: LazyLock<PathBuf> = LazyLock::new(|| {
    let prefix = Path::new(env!("CARGO_TARGET_TMPDIR")).join("c_api");
    if prefix.exists() {
        fs::remove_dir_all(&prefix).unwrap();
    }
    let this_test = std::env::current_exe().unwrap();
    output(
        Command::new("make")
            .args(["-C", env!("CARGO_MANIFEST_DIR"), "install"])
            .arg(format!("PREFIX={}", prefix.display()))
            .arg(format!("BUILT={}", this_test.parent().unwrap().display())),
    );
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

/// `pkg-config` escapes the spaces in a path.
pub fn pkg_config(options: &[&str]) -> Vec<String> {
    let mut command = Command::new("pkg-config");
    command.env("PKG_CONFIG_PATH", PREFIX.join("lib/pkgconfig")).args(options).arg("brickyard");
    let words = output(&mut command).replace("\\ ", "\0");
    words.split_whitespace().map(|word| word.replace('\0', " ")).collect()
}

pub enum Link {
    Shared,
    Static,
}

pub struct Program(PathBuf);

impl Program {
    /// Builds it in a folder of its own, where it also runs.
    pub fn build(source: impl AsRef<Path>, level: &str, link: Link) -> Self {
        let source = in_crate(source);
        let folder = PREFIX.join(format!("{}{level}", source.file_stem().unwrap().display()));
        fs::create_dir_all(&folder).unwrap();
        let is_c = source.extension().is_some_and(|extension| extension == "c");
        let (compiler, standard) = if is_c { ("cc", "-std=c11") } else { ("c++", "-std=c++11") };
        let libraries = match link {
            Link::Shared => pkg_config(&["--libs"]),
            Link::Static => pkg_config(&["--libs", "--static"])
                .into_iter()
                .map(|flag| if flag == "-lbrickyard" { "-l:libbrickyard.a".into() } else { flag })
                .chain(["-Wl,--strip-debug".into()])
                .collect(),
        };
        let program = folder.join("program");
        output(
            Command::new(compiler)
                .args([standard, level, "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-pthread"])
                .args(pkg_config(&["--cflags"]))
                .args([&source, Path::new("-o"), &program])
                .args(libraries),
        );
        Self(program)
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
