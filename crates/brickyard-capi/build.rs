//! Link options of the shared library.

fn main() {
    // Programs have the header's offsets compiled in: raise the number if one ever changes.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libbrickyard.so.0");
    // Threads call into the library as they end, so `dlclose` must not unmap it.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    println!("cargo::rerun-if-changed=build.rs");
}
