//! The embedding guide, which quotes this crate, the examples and a test.

use std::fs;
use std::path::Path;

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}

fn all_text(path: &Path) -> String {
    match fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| all_text(&entry.unwrap().path())).collect(),
        Err(_) => without_spaces(&fs::read_to_string(path).unwrap()),
    }
}

#[test]
fn every_excerpt_is_in_the_source() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let sources = ["src", "../brickyard/examples", "../brickyard/tests/api/guide.rs"];
    let source: String = sources.iter().map(|path| all_text(&root.join(path))).collect();
    let guide = fs::read_to_string(root.join("../../docs/embedding.md")).unwrap();
    let blocks: Vec<_> = guide.split("```").filter_map(|part| part.strip_prefix("rust")).collect();
    assert!(!blocks.is_empty());
    for excerpt in blocks.iter().flat_map(|block| block.split("// ...")) {
        assert!(source.contains(&without_spaces(excerpt)), "{excerpt}");
    }
}
