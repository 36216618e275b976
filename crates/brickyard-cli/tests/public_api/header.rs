//! The declarations of the C header. The C API's own tests hold the library to the header.

use crate::listing::one_line;

/// Macros, enumerators, types and prototypes, without comments and the bodies of functions.
pub fn list(header: &str) -> Vec<String> {
    let uncommented =
        header.split("/*").map(|part| part.split_once("*/").map_or(part, |cut| cut.1));
    let code: String = uncommented.collect();
    let (mut lines, mut declaration) = (Vec::new(), String::new());
    for line in code.lines() {
        if line.starts_with("#define") && !line.contains("BRICKYARD_VERSION") {
            lines.push(one_line(line));
        }
        let closes_extern = line == "}" && declaration.trim().is_empty();
        if line.starts_with('#') || line == "extern \"C\" {" || closes_extern {
            continue;
        }
        declaration = format!("{declaration} {line}");
        let is_balanced = declaration.matches('{').count() == declaration.matches('}').count();
        if is_balanced && line.trim_end().ends_with([';', '}']) {
            lines.extend(entries(&one_line(&std::mem::take(&mut declaration))));
        }
    }
    assert_eq!(declaration.trim(), "", "the header ends within a declaration");
    lines
}

fn entries(declaration: &str) -> Vec<String> {
    match declaration.split_once(" { ") {
        Some(("enum", body)) => body.trim_end_matches("};").split(',').map(one_line).collect(),
        Some((prototype, _)) if prototype.starts_with("static inline") => vec![prototype.into()],
        // A structure stays in one piece, because the order of its members matters.
        _ => vec![declaration.into()],
    }
}
