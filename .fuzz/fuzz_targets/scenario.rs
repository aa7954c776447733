#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| phantombus_fuzz::scenario(data));
