//! Sizes as people write them.

const UNITS: [&str; 5] = ["", "K", "M", "G", "T"];

/// Reads `512`, `64K` or `2GiB`, in powers of 1024.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let (number, unit) = text.split_at(digits);
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(&unit);
    let power = UNITS.iter().position(|&known| known == unit);
    (number.parse::<u64>().ok().zip(power))
        .and_then(|(number, power)| number.checked_mul(1 << (10 * power)))
        .ok_or_else(|| format!("`{text}` is not a size; write it like 512, 64K or 2G"))
}

/// Writes a size exactly, in the largest unit that divides it.
pub fn format_size(size: u64) -> String {
    let power = if size == 0 { 0 } else { (size.trailing_zeros() as usize / 10).min(4) };
    format!("{}{}", size >> (10 * power), UNITS[power])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_read_back_and_nonsense_is_refused() {
        for size in [0, 1, 1023, 1024, 1536, 3 << 20, 1 << 50] {
            assert_eq!(parse_size(&format_size(size)), Ok(size));
        }
        assert_eq!(parse_size("2GiB"), Ok(2 << 30));
        for text in ["", "M", "1.5G", "-1", "7Q", "99999999999T"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
