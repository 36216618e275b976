//! The README shows code that is compiled.

#[test]
fn the_first_example_is_first_steps() {
    let (_, rest) = include_str!("../../../../README.md").split_once("```rust\n").unwrap();
    let (shown, _) = rest.split_once("```").unwrap();
    let (_title, code) = include_str!("../../examples/first_steps.rs").split_once("\n\n").unwrap();
    assert_eq!(shown, code);
}
