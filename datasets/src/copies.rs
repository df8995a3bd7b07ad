//! A large text made of one file, which needs no disk of its own.

use std::io::{self, Read, Seek};

const LETTERS: u8 = 26;

/// Copies of a source, one after another. Copy `k`, counted from zero, has its ASCII letters
/// rotated `k` places, so that up to 26 copies have the source's statistics without repeating it.
///
/// ```
/// use std::io::{Cursor, read_to_string};
///
/// let copies = datasets::RotatedCopies::new(Cursor::new("Zoo 1, "), 3);
/// assert_eq!(read_to_string(copies)?, "Zoo 1, App 1, Bqq 1, ");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct RotatedCopies<R> {
    source: R,
    copy: u64,
    copies: u64,
}

impl<R: Read + Seek> RotatedCopies<R> {
    /// `source` stands at its start.
    pub fn new(source: R, copies: u64) -> Self {
        Self { source, copy: 0, copies }
    }
}

impl<R: Read + Seek> Read for RotatedCopies<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.copy < self.copies && !buffer.is_empty() {
            let len = self.source.read(buffer)?;
            if len > 0 {
                rotate(&mut buffer[..len], (self.copy % u64::from(LETTERS)) as u8);
                return Ok(len);
            }
            self.source.rewind()?;
            self.copy += 1;
        }
        Ok(0)
    }
}

/// It has no branch and no table, so that the compiler makes vector code of it.
fn rotate(bytes: &mut [u8], places: u8) {
    const LOWER_CASE: u8 = b'a' - b'A';
    for byte in bytes {
        let letter = (*byte | LOWER_CASE).wrapping_sub(b'a');
        let step = if letter < LETTERS - places { places } else { places.wrapping_sub(LETTERS) };
        *byte = byte.wrapping_add(if letter < LETTERS { step } else { 0 });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_copy_moves_the_letters_one_place_further_and_nothing_else() {
        let (source, mut text): (Vec<u8>, _) = ((0..=255).collect(), Vec::new());
        RotatedCopies::new(io::Cursor::new(&source), 28).read_to_end(&mut text).unwrap();
        assert_eq!((text.len(), &text[..256]), (28 * 256, &source[..]));
        for (&before, &after) in text.iter().zip(&text[256..]) {
            let expected = match before {
                b'z' => b'a',
                b'Z' => b'A',
                other => other + u8::from(other.is_ascii_alphabetic()),
            };
            assert_eq!(after, expected);
        }
    }
}
