//! A crate's items, read from rustdoc's pages: on stable Rust, nothing else tells what re-exports
//! and macros amount to, or which auto traits hold.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::listing::one_line;

/// Traits that only the compiler can name.
const UNSTABLE_TRAITS: [&str; 3] = ["Freeze for", "UnsafeUnpin for", "StructuralPartialEq for"];

/// Documents the crates, and returns the folder of their pages.
pub fn document(crates: &[&str]) -> PathBuf {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["doc", "--no-deps", "--target-dir"]).arg(target);
    let output = cargo.args(crates.iter().flat_map(|name| ["-p", name])).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    target.join("doc")
}

/// Each item's path, with its declaration and its impls below it.
pub fn list(pages: &Path) -> Vec<String> {
    let index = fs::read_to_string(pages.join("all.html")).unwrap();
    let links = between(up_to(after(&index, "<main"), "</main>"), "<li><a href=\"", "</a>");
    let mut items: Vec<_> = links.map(|link| link.split_once("\">").unwrap()).collect();
    items.sort_by_key(|&(file, path)| (path, file));
    let mut lines = Vec::new();
    for (file, path) in items {
        let page = fs::read_to_string(pages.join(file)).unwrap();
        lines.push(path.to_owned());
        lines.extend(declaration(&page));
        lines.extend(impls(&page));
    }
    lines
}

/// Line by line, so that variants, fields and a trait's methods each have their own.
fn declaration(page: &str) -> Vec<String> {
    let text = plain(up_to(after(page, "<pre class=\"rust item-decl\">"), "</pre>"));
    let lines = text.lines().map(str::trim).filter(|line| !["", "{", "}"].contains(line));
    lines.map(|line| format!("  {}", evaluated(line))).collect()
}

/// A constant with its value, which rustdoc gives in a comment, in place of its expression.
fn evaluated(line: &str) -> String {
    match line.split_once("; // ") {
        Some((constant, value)) => format!("{} = {value};", up_to(constant, " = ")),
        None => line.to_owned(),
    }
}

fn impls(page: &str) -> Vec<String> {
    // Blanket impls and the methods of a `Deref` target follow from what is listed.
    let page = up_to(page, "<h2 id=\"blanket-implementations\"");
    let sections = page.split("<h2 ").filter(|section| !section.starts_with("id=\"deref-methods"));
    let mut lines = Vec::new();
    for block in sections.flat_map(|section| section.split("<h3 class=\"code-header\">").skip(1)) {
        let header = signature(up_to(block, "</h3>"));
        if !header.starts_with("impl") || UNSTABLE_TRAITS.iter().any(|name| header.contains(name)) {
            continue;
        }
        lines.push(format!("  {header}"));
        // A trait dictates the signatures of its methods, which are the members without `pub`.
        let members = between(block, "<h4 class=\"code-header\">", "</h4>").map(signature);
        let own =
            members.filter(|member| member.starts_with("pub ") || member.starts_with("type "));
        lines.extend(own.map(|member| format!("    {member}")));
    }
    lines
}

fn signature(html: &str) -> String {
    let text = one_line(&plain(html)).replace("( ", "(").replace(", )", ")");
    text.trim_end_matches(',').to_owned()
}

/// The text of `html`, without the labels of its buttons.
fn plain(html: &str) -> String {
    let html = html.replace("<div", "\n<div").replace("</div>", "\n");
    let pieces = html.split('<').enumerate().map(|(index, piece)| match piece.split_once('>') {
        Some((_, text)) if index > 0 && text.starts_with("Show ") => "",
        Some((_, text)) if index > 0 => text,
        _ => piece,
    });
    let entities =
        [("ⓘ", ""), ("&lt;", "<"), ("&gt;", ">"), ("&#39;", "'"), ("&quot;", "\""), ("&amp;", "&")];
    entities.iter().fold(pieces.collect(), |text: String, (from, to)| text.replace(from, to))
}

fn after<'a>(text: &'a str, start: &str) -> &'a str {
    text.split_once(start).unwrap_or_else(|| panic!("rustdoc no longer writes {start}")).1
}

fn up_to<'a>(text: &'a str, end: &str) -> &'a str {
    text.split_once(end).map_or(text, |(before, _)| before)
}

fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).map(move |rest| up_to(rest, end))
}
