//! Sizes as people write them.

pub use coverdex::parse_size;

const UNITS: [&str; 5] = ["", "K", "M", "G", "T"];

/// Writes a size exactly, in the largest unit that divides it.
pub fn format_size(size: u64) -> String {
    let power = if size == 0 { 0 } else { (size.trailing_zeros() as usize / 10).min(4) };
    format!("{}{}", size >> (10 * power), UNITS[power])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_read_back() {
        for size in [0, 1, 1023, 1024, 1536, 3 << 20, 1 << 50] {
            assert_eq!(parse_size(&format_size(size)).unwrap(), size);
        }
    }
}
