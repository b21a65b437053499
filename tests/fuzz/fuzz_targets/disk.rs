#![no_main]

use troupe_node::fuzzing::DISK;

libfuzzer_sys::fuzz_target!(init: troupe_fuzz::sow(DISK), |input: &[u8]| troupe_fuzz::run(DISK, input));
