//! Link options of the shared library.

fn main() {
    // Threads and signal handlers call into it until the process ends, so `dlclose` must leave it.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libgc.so.1,-z,nodelete");
    println!("cargo::rerun-if-changed=build.rs");
}
