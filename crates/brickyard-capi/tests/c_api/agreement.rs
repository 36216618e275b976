//! The header and the library agree on symbols, signatures, structures, constants and offsets.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use brickyard::raw::fast_paths;
use syn::Item;

use crate::declarations::{Function, c_name, c_parameters, c_type, functions, items, number};
use crate::toolchain::{Link, PREFIX, Program, in_crate, output};

/// The words of the header, outside comments, that start with `prefix` and end with `suffix`.
fn names_in_header(prefix: &str, suffix: &str) -> BTreeSet<String> {
    let header = fs::read_to_string(in_crate("include/brickyard.h")).unwrap();
    let code = header.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code));
    let is_separator = |letter: char| !letter.is_alphanumeric() && letter != '_';
    let words = code.flat_map(|code| code.split_inclusive(is_separator));
    let wanted = words.filter(|word| word.starts_with(prefix) && word.ends_with(suffix));
    wanted.map(|word| word.trim_end_matches(is_separator).to_owned()).collect()
}

fn compile_and_run(name: &str, source: &str) {
    let path = PREFIX.join(name);
    fs::write(&path, format!("#include <brickyard.h>\n{source}")).unwrap();
    Program::build(path, "-O0", Link::Shared).run(&[]);
}

fn same_type(a: &str, b: &str) -> String {
    format!("_Static_assert(__builtin_types_compatible_p(__typeof__({a}), {b}), \"{a}\");\n")
}

fn same_value(a: &str, b: &str) -> String {
    format!("_Static_assert({a} == {b}, \"{a}\");\n")
}

#[test]
fn the_library_exports_exactly_what_the_header_declares() {
    let is_inline = |name: &String| {
        name.ends_with("_inline")
            || name == "brickyard_keep_alive"
            || name == "brickyard_needs_card"
    };
    let mut declared = names_in_header("brickyard_", "(");
    declared.retain(|name| !is_inline(name));
    let library = PREFIX.join("lib/libbrickyard.so");
    let symbols = output(Command::new("nm").args(["-D", "--defined-only"]).arg(library));
    let exported = symbols.lines().filter_map(|line| line.split(' ').next_back());
    assert_eq!(exported.map(str::to_owned).collect::<BTreeSet<_>>(), declared);
    assert_eq!(BTreeSet::from_iter(functions(&items()).into_iter().map(|one| one.name)), declared);
    let version = format!("#define BRICKYARD_VERSION {:?}", env!("CARGO_PKG_VERSION"));
    assert!(fs::read_to_string(in_crate("include/brickyard.h")).unwrap().contains(&version));
}

#[test]
fn signatures_and_structures_agree() {
    let (items, mut source) = (items(), String::new());
    for Function { name, result, parameters } in functions(&items) {
        source += &same_type(&name, &format!("{result} ({})", c_parameters(&parameters)));
    }
    let in_header = names_in_header("brickyard_", "");
    for item in &items {
        match item {
            Item::Type(alias)
                if alias.ident != "Handle" && in_header.contains(&c_name(&alias.ident)) =>
            {
                source += &same_type(&c_name(&alias.ident), &c_type(&alias.ty));
            }
            Item::Struct(item) if item.attrs.iter().any(|one| one.path().is_ident("repr")) => {
                source += &same_structure(item);
            }
            _ => {}
        }
    }
    compile_and_run("signatures.c", &(source + "int main(void) {}\n"));
}

/// Of a structure that is opaque to C, only the place of its `head` is checked.
fn same_structure(item: &syn::ItemStruct) -> String {
    let name = c_name(&item.ident);
    let fields = item.fields.iter().map(|field| (field.ident.as_ref().unwrap(), &field.ty));
    if let Some(index) = fields.clone().position(|(field, _)| field == "head") {
        return same_value(&index.to_string(), "0");
    }
    let (mut members, mut checks) = (String::new(), String::new());
    for (field, rust) in fields {
        members += &format!("{} {field}; ", c_type(rust));
        checks += &same_type(&format!("(({name} *)0)->{field}"), &c_type(rust));
        checks += &same_value(
            &format!("offsetof({name}, {field})"),
            &format!("offsetof(struct our_{name}, {field})"),
        );
    }
    checks += &same_value(&format!("sizeof({name})"), &format!("sizeof(struct our_{name})"));
    format!("struct our_{name} {{ {members}}};\n{checks}")
}

#[test]
fn constants_and_offsets_agree() {
    macro_rules! named {
        ($($name:ident),*) => { vec![$((stringify!($name).to_owned(), fast_paths::$name.to_string())),*] };
    }
    let mut ours = named!(CURSOR_OFFSET, LIMIT_OFFSET, STATE_OFFSET, MARKING_OFFSET, YIELD_MASK);
    ours.extend(named!(HEADER_SIZE, REGION_SHIFT, CARD_SHIFT, GEN0_YOUTH));
    ours.extend(named!(GRANULE, LARGEST_IN_RUNS, RUNS_PER_SCAN, MAX_INLINE_LENGTH));
    ours.extend(items().iter().filter_map(|item| match item {
        Item::Const(item) if c_type(&item.ty) == "int" => {
            Some((item.ident.to_string(), number(&item.expr).to_owned()))
        }
        _ => None,
    }));
    let (mut names, mut source) = (BTreeSet::new(), String::new());
    for (name, value) in ours {
        source += &same_value(&format!("BRICKYARD_{name}"), &value);
        names.insert(format!("BRICKYARD_{name}"));
    }
    names.extend(["BRICKYARD_H", "BRICKYARD_VERSION"].map(str::to_owned));
    assert_eq!(names_in_header("BRICKYARD_", ""), names);
    compile_and_run("constants.c", &(source + "int main(void) {}\n"));
}

#[test]
fn every_function_that_needs_a_pointer_refuses_null() {
    let mut source = "#include <stdio.h>\nint main(void) {\n".to_owned();
    for Function { name, parameters, .. } in functions(&items()) {
        if parameters.is_empty() {
            continue;
        }
        let accepts = ["_free", "_create", "_destroy"].iter().any(|end| name.ends_with(end));
        let zeros = vec!["0"; parameters.len()].join(", ");
        source += &format!(
            "{name}({zeros});
            if ((!brickyard_last_status()) != {accepts} || (!*brickyard_last_message()) != {accepts})
                return fputs(\"{name}\", stderr), 1;\n"
        );
    }
    compile_and_run("nulls.c", &(source + "}\n"));
}
