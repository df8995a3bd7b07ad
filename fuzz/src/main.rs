//! Hands libFuzzer's inputs to the target that `FUZZ_TARGET` names.

#![no_main]

#[path = "../../tests/suite/reliability/targets.rs"]
mod targets;
#[path = "../../tests/suite/reliability/tools.rs"]
mod tools;

use std::sync::LazyLock;

static TARGET: LazyLock<fn(&[u8]) -> bool> =
    LazyLock::new(|| match std::env::var("FUZZ_TARGET").as_deref() {
        Ok("index") => targets::index_briefly,
        Ok("parsers") => targets::parsers,
        Ok("containers") => targets::containers,
        _ => panic!("FUZZ_TARGET must be index, parsers or containers"),
    });

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    TARGET(data);
});
