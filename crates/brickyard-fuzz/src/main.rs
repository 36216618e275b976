//! The parsers under libFuzzer. The script `run` builds and runs this.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| brickyard_fuzz::feed(input));
