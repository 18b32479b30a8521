//! Any text gives a value or a fault, and a check without rows agrees with the evaluation.

#![no_main]

#[path = "../tests/support/mod.rs"]
mod support;

libfuzzer_sys::fuzz_target!(|text: &str| {
    support::check_any_text(text);
});
