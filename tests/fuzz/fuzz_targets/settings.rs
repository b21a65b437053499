#![no_main]

use troupe_node::fuzzing::SETTINGS;

libfuzzer_sys::fuzz_target!(init: troupe_fuzz::sow(SETTINGS), |input: &[u8]| troupe_fuzz::run(SETTINGS, input));
