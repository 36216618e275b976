//! Reading the kernel's small files.

use std::fs;
use std::path::Path;

use super::units::parse_size;

/// The text of a file, or nothing if it cannot be read.
pub(super) fn read(directory: &Path, file: &str) -> String {
    use std::io::Read;
    // Kernel files report no length; without room they would be read in many tiny steps.
    let mut bytes = Vec::with_capacity(4096);
    // Through `take`, which does not ask for that length.
    let whole = fs::File::open(directory.join(file)).map(|file| file.take(u64::MAX));
    match whole.and_then(|mut whole| whole.read_to_end(&mut bytes)) {
        Ok(_) => String::from_utf8_lossy(&bytes).into_owned(),
        Err(_) => String::new(),
    }
}

/// The size after `name` in a file like `/proc/meminfo`.
pub(super) fn size_in(root: &Path, file: &str, name: &str) -> Option<usize> {
    parse_size(read(root, file).lines().find_map(|line| line.strip_prefix(name))?).ok()
}
