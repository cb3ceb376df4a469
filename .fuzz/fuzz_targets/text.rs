#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    loadcast::fuzzing::text(bytes);
    loadcast::fuzzing::what_if(bytes);
});
