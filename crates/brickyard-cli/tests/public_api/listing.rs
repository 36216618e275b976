//! Compares listings with their files. A line belongs to the last line that is indented less.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const UPDATE: &str = "UPDATE_LISTINGS=1 cargo test --test public_api";

/// Fails unless each named listing says what its file does. `UPDATE_LISTINGS=1` rewrites the files.
pub fn check<'a>(listings: impl IntoIterator<Item = (&'a str, Vec<String>)>) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/public_api/listings");
    let mut changes = Vec::new();
    for (name, lines) in listings {
        assert!(!lines.is_empty(), "found nothing in {name}");
        let (path, found) = (folder.join(format!("{name}.txt")), lines.join("\n") + "\n");
        if std::env::var_os("UPDATE_LISTINGS").is_some_and(|value| value == "1") {
            fs::write(&path, &found).unwrap();
        }
        changes.extend(differences(&fs::read_to_string(&path).unwrap(), &found));
    }
    assert!(
        changes.is_empty(),
        "the public API has changed:\n{}\nWhat is gone may break users. To accept: {UPDATE}",
        changes.join("\n")
    );
}

fn differences(listed: &str, found: &str) -> Vec<String> {
    let (listed, found) = (entries(listed), entries(found));
    let gone = listed.difference(&found).map(|entry| format!("gone: {entry}"));
    gone.chain(found.difference(&listed).map(|entry| format!("new: {entry}"))).collect()
}

/// Each line, after the lines that it belongs to.
fn entries(listing: &str) -> BTreeSet<String> {
    let mut owners = Vec::new();
    let entry = |line| {
        let text = str::trim_start(line);
        owners.truncate((line.len() - text.len()) / 2);
        owners.push(text);
        owners.join(" > ")
    };
    listing.lines().map(entry).collect()
}

/// The words of `text`, a space apart.
pub fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_member_that_moves_to_another_item_is_a_change() {
    assert_eq!(differences("A\n  len\nB\n", "A\nB\n  len\n"), ["gone: A > len", "new: B > len"]);
}
