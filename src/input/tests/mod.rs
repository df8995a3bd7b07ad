//! The readers, on bytes in memory and on folders.

mod archives;
mod fields;
mod folders;
mod layers;
mod records;
mod tokens;

use super::*;
use crate::text::Symbols;

/// Names and documents, and the warnings; or the error.
type Outcome = Result<(Vec<(String, Symbols)>, String), String>;

fn with(change: impl FnOnce(&mut InputOptions)) -> InputOptions {
    let mut options = InputOptions::default();
    change(&mut options);
    options
}

fn read_within(name: &str, bytes: &[u8], options: &InputOptions, memory: usize) -> Outcome {
    let mut file = parse_file(name, bytes, options, memory).map_err(|error| error.to_string())?;
    let records = file.by_ref().collect::<crate::Result<Vec<_>>>().map_err(|e| e.to_string())?;
    let named = |(name, symbols): (Vec<u8>, _)| (String::from_utf8_lossy(&name).into(), symbols);
    Ok((records.into_iter().map(named).collect(), file.warnings().join("\n")))
}

/// Reads a file, and checks that buffers of a few bytes make no difference.
fn read(name: &str, bytes: impl AsRef<[u8]>, options: &InputOptions) -> Outcome {
    let outcome = read_within(name, bytes.as_ref(), options, 64 << 20);
    for buffer in [1, 7] {
        assert_eq!(read_within(name, bytes.as_ref(), options, 32 * buffer), outcome);
    }
    outcome
}

/// The outcome of these documents and no warning.
fn clean(documents: &[(&str, &str)]) -> Outcome {
    Ok((documents.iter().map(|&(name, text)| (name.into(), text.into())).collect(), String::new()))
}

fn auto(name: &str, bytes: impl AsRef<[u8]>) -> Outcome {
    read(name, bytes, &InputOptions::default())
}

#[track_caller]
fn assert_refused(outcome: Outcome, cause: &str) {
    let message = outcome.unwrap_err();
    assert!(message.contains(cause), "{message}");
}

#[track_caller]
fn assert_warned(outcome: Outcome, documents: &[(&str, &str)], warning: &str) {
    let (found, warnings) = outcome.unwrap();
    assert_eq!(Ok((found, String::new())), clean(documents));
    assert!(warnings.contains(warning), "{warnings}");
}
