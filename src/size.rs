//! Numbers of bytes, as people write them and as messages show them.

use std::fmt;

use crate::{Error, Result};

/// Shown in powers of 1024: `512 B`, `16 MiB`, `1.3 GiB`.
#[derive(Clone, Copy)]
pub(crate) struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = self.0.max(1).ilog2() / 10;
        let unit = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][power as usize];
        let scale = 1 << (10 * power);
        let decimals = usize::from(!self.0.is_multiple_of(scale));
        write!(f, "{:.decimals$} {unit}", self.0 as f64 / scale as f64)
    }
}

/// Reads a number of bytes such as `4096`, `256M`, `1.5G` or `2GiB`. Units are powers of 1024.
///
/// ```
/// assert_eq!(coverdex::parse_size("256M")?, 256 << 20);
/// # Ok::<(), coverdex::Error>(())
/// ```
pub fn parse_size(text: &str) -> Result<u64> {
    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let unit = text[digits..].trim_start().to_ascii_uppercase();
    let power = ["", "K", "M", "G", "T", "P"].iter().position(|prefix| {
        unit.strip_prefix(prefix)
            .is_some_and(|rest| matches!(rest, "" | "B") || (rest == "IB" && !prefix.is_empty()))
    });
    let bytes = text[..digits]
        .parse()
        .ok()
        .zip(power)
        .map(|(number, power): (f64, _)| number * 1024_f64.powi(power as i32));
    match bytes {
        Some(bytes) if bytes < i64::MAX as f64 => Ok(bytes as u64),
        _ => Err(Error::argument(format!("{text:?} is not a size such as 4096, 256M or 2GiB"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_in_powers_of_1024() {
        for (text, bytes) in [
            ("512", 512),
            ("512B", 512),
            ("4k", 4 << 10),
            ("256M", 256 << 20),
            ("256 MB", 256 << 20),
            ("1.5G", 3 << 29),
            ("2GiB", 2 << 30),
        ] {
            assert_eq!(parse_size(text).unwrap(), bytes, "{text}");
        }
        for text in ["", "M", "-1", "1X", "1iB", "1.2.3", "1e9", "1MM", "99999999P"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
