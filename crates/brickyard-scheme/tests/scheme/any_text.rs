//! The reader on seeded data, and on seeded nonsense.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::*;

const SPLINTERS: &str = "( ) [ ] #( ' ` , ,@ . \" | \\ \\x 41 d800; ; #; #| |# #\\ #!/ # #t #e #x #u8 \
    - 1 .5 e400 /2 99999999999999999999 +inf.0 é \u{feff} \0 lambda define let if quote";

fn text_of(letters: &str) -> impl Strategy<Value = String> + use<> {
    prop::collection::vec(select(Vec::from_iter(letters.chars())), 0..8).prop_map(String::from_iter)
}

/// A datum as `write` spells it, and as a person might.
fn any_datum() -> impl Strategy<Value = (String, String)> {
    let same = |text: String| (text.clone(), text);
    let spelt = |pair: (&str, &str)| (pair.0.to_owned(), pair.1.to_owned());
    let atom = prop_oneof![
        any::<i32>().prop_map(move |number| same(number.to_string())),
        any::<u32>().prop_map(|number| (number.to_string(), format!("#x{number:X}"))),
        prop::num::f64::NORMAL.prop_map(|number| (format!("{number:?}"), format!("{number:e}"))),
        text_of("az09é?!*<=-").prop_map(|name| (format!("s{name}"), format!("|s{name}|"))),
        text_of(" a;#|()'é🧱").prop_map(|text| {
            let escaped: String = text.chars().map(|c| format!("\\x{:x};", u32::from(c))).collect();
            (format!("\"{text}\""), format!("\"{escaped}\""))
        }),
        select(vec![("#t", "#true"), ("#f", "#F"), ("#\\space", "#\\x20"), ("#\\(", "#\\(")])
            .prop_map(spelt),
    ];
    atom.prop_recursive(5, 40, 5, |inner| {
        let gap = select(vec![" ", "\r\n\t", " ; (\n", " #| \" #| ) |# |# ", " #;(a . b) "]);
        let brackets = select(vec![["(", "(", ")"], ["(", "[", "]"], ["#(", "#(", ")"]]);
        (prop::collection::vec(inner, 0..5), gap, brackets).prop_map(|(items, gap, brackets)| {
            let (written, typed): (Vec<_>, Vec<_>) = items.into_iter().unzip();
            let [written_open, open, close] = brackets;
            let written = format!("{written_open}{})", written.join(" "));
            (written, format!("{open}{}{gap}{close}", typed.join(gap)))
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(128)
    })]

    #[test]
    fn data_are_read_alike_however_they_are_spelt((written, typed) in any_datum()) {
        let source = format!("(write '{typed}) (write (read)) (write (read))");
        let output = run_with(roomy(), source, &format!("{typed} {written}")).unwrap();
        prop_assert_eq!(output, written.repeat(3));
    }

    #[test]
    fn nonsense_compiles_or_is_refused_in_one_line_that_cites_a_line(
        splinters in prop::collection::vec(
            (select(Vec::from_iter(SPLINTERS.split(' '))), select(vec!["", "", " ", "\n"])),
            1..12,
        ),
    ) {
        let text: String = splinters.into_iter().flat_map(<[&str; 2]>::from).collect();
        if let Err(error) = Program::compile("test.scm", text.as_bytes()) {
            let error = error.to_string();
            let line: usize = error.split(':').nth(1).unwrap().parse().unwrap();
            prop_assert!((1..=text.split('\n').count()).contains(&line), "{error}");
            prop_assert!(!error.contains(char::is_control), "{error:?}");
        }
    }
}
