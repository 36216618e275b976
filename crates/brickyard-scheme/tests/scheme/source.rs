//! Source text as editors save it, and of extreme shapes.

use crate::*;

const SOURCE: &str = "; é\n(write \"two\nlines\\\n   joined\")\n(write '(#\\é\n))";

#[test]
fn byte_order_marks_and_line_endings_make_no_difference() {
    let crlf = format!("\u{feff}{}", SOURCE.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| crlf.encode_utf16().flat_map(bytes).collect();
    let cr = SOURCE.replace('\n', "\r").into();
    for source in
        [SOURCE.into(), cr, utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), Vec::from(&*crlf)]
    {
        assert_eq!(printed(source), r#""two\nlinesjoined"(#\é)"#);
    }
    assert_eq!(failure(format!("{crlf}\r\nx")), "test.scm:7: unbound variable: x");
}

#[test]
fn other_encodings_are_refused() {
    let message = "test.scm:2: this line is not valid UTF-8; save the text as UTF-8";
    assert_eq!(failure(b"1\n\"caf\xe9\""), message);
    assert_eq!(failure(b"(\0a\0)\0"), r"test.scm:1: unexpected '\0'; is this UTF-8 text?");
}

#[test]
fn absurd_nesting_is_refused() {
    for opener in ["(", "'", "#(", "#;", "`,", "(a . "] {
        let text = opener.repeat(200_000);
        assert_eq!(failure(&text), "test.scm:1: nesting is deeper than 2000 levels");
        let error = run_with(roomy(), "(read)", &text).unwrap_err().to_string();
        assert!(error.ends_with("nesting is deeper than 2000 levels"), "{error}");
    }
}

#[test]
fn a_message_escapes_the_control_characters_that_it_quotes() {
    assert_eq!(failure("\"\\\x1b\""), r"test.scm:1: unknown escape \\u{1b}");
}

#[test]
fn a_line_that_never_ends_is_refused() {
    let error = run_with(roomy(), "(read)", &"a".repeat(129 << 20)).unwrap_err().to_string();
    assert!(error.ends_with("this line is longer than 128 MiB"), "{error}");
}

#[test]
fn nesting_up_to_the_limit_works() {
    let forms = [
        ("(+ 0 ", ")"),
        ("(let l ((x 1)) ", ")"),
        ("(do ((i 0)) (#f) (exit)", ")"),
        ("(and 1 ", ")"),
    ];
    for (open, close) in forms {
        let nest = format!("{}7{}", open.repeat(1990), close.repeat(1990));
        assert_eq!(printed(format!("(display 1) {nest}")), "1");
    }
    let data = format!("{}{}", "(".repeat(1990), ")".repeat(1990));
    assert_eq!(printed(format!("(write `{data})")), data);
}

#[test]
fn long_forms_are_not_nesting() {
    let many = |item: &str| item.repeat(20_000);
    let source = format!(
        "(write (list (let* ((x 0) {}) x) (cond {} (else 1)) (+ {}) (length '({})) (or {} 2)))",
        many("(x (+ x 1))"),
        many("(#f 0)"),
        many("1 "),
        many("a "),
        many("#f "),
    );
    assert_eq!(printed(source), "(20000 1 20000 20000 2)");
    let too_many = format!("(list {})", "1 ".repeat(70_000));
    assert_eq!(failure(too_many), "test.scm:1: too many arguments or variables");
}
