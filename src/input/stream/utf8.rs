//! Checking that a stream is UTF-8, a piece at a time.

use encoding_rs::Encoding;

/// Finds the first byte of a stream that is not UTF-8. A zero byte before or near it marks the
/// stream as binary, and ends the check.
#[derive(Default)]
pub(super) struct Utf8Check {
    /// The start of a character that the last piece cut.
    partial: Vec<u8>,
    valid: u64,
    invalid: bool,
    binary: bool,
}

impl Utf8Check {
    pub fn feed(&mut self, mut bytes: &[u8]) {
        if self.invalid || self.binary {
            return;
        }
        self.binary = memchr::memchr(0, bytes).is_some();
        while !self.partial.is_empty() && !self.invalid {
            let Some(&byte) = bytes.split_off_first() else { return };
            let mut character = std::mem::take(&mut self.partial);
            character.push(byte);
            self.validate(&character);
        }
        if !self.invalid {
            self.validate(bytes);
        }
    }

    fn validate(&mut self, bytes: &[u8]) {
        let valid = Encoding::utf8_valid_up_to(bytes);
        self.valid += valid as u64;
        match str::from_utf8(&bytes[valid..]) {
            Err(error) if error.error_len().is_some() => self.invalid = true,
            _ => self.partial.extend_from_slice(&bytes[valid..]),
        }
    }

    /// Meant for the end of the stream, where a cut character is invalid too.
    pub fn first_invalid(&self) -> Option<u64> {
        (!self.binary && (self.invalid || !self.partial.is_empty())).then_some(self.valid)
    }
}
