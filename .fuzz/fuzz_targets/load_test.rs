#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| loadcast::fuzzing::load_test(bytes));
