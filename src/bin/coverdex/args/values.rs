//! The small languages of option values: covers, shards, places and spans.

use std::ffi::OsStr;
use std::ops::Range;

/// Reads `I/N`.
pub fn shard(text: &str) -> Result<(u32, u32), String> {
    match text.split_once('/').map(|(number, count)| (number.parse(), count.parse())) {
        Some((Ok(number), Ok(count))) if number < count => Ok((number, count)),
        _ => Err("expected I/N with I from 0 to N-1, such as 0/8".into()),
    }
}

/// `NAME:POS`, or `NAME:START-END`. The name may hold colons of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Within<T> {
    pub name: Vec<u8>,
    pub offsets: T,
}

fn within<T>(text: &OsStr, offsets: impl Fn(&str) -> Option<T>) -> Option<Within<T>> {
    let text = text.as_encoded_bytes();
    let colon = memchr::memrchr(b':', text)?;
    let offsets = offsets(str::from_utf8(&text[colon + 1..]).ok()?)?;
    Some(Within { name: text[..colon].to_vec(), offsets })
}

/// Reads an offset, whose digits may be grouped in threes by commas, as genome browsers show them.
pub fn offset(text: &str) -> Result<u64, &'static str> {
    let is_grouped =
        text.split(',').skip(1).all(|group| group.len() == 3) && !text.starts_with(',');
    let number = is_grouped.then(|| text.replace(',', "").parse().ok()).flatten();
    number.ok_or("expected an offset, such as 1000 or 1,000")
}

pub fn place(text: &OsStr) -> Result<Within<u64>, &'static str> {
    within(text, |text| offset(text).ok()).ok_or("expected NAME:POS, such as chr1:1000")
}

pub fn span(text: &OsStr) -> Result<Within<Range<u64>>, &'static str> {
    let offsets = |span: &str| {
        let (start, end) = span.split_once('-')?;
        Some(offset(start).ok()?..offset(end).ok()?)
    };
    within(text, offsets).ok_or("expected NAME:START-END, such as chr1:1000-1200")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_count_from_zero() {
        assert_eq!(shard("0/1"), Ok((0, 1)));
        assert!(["1/1", "0/0", "3", "a/b"].iter().all(|text| shard(text).is_err()));
    }

    #[test]
    fn the_last_colon_ends_the_name() {
        let name = b"a.jsonl:7".to_vec();
        assert_eq!(span("a.jsonl:7:2-9".as_ref()), Ok(Within { name, offsets: 2..9 }));
        assert!(span("a:2".as_ref()).is_err() && place("a:2-9".as_ref()).is_err());
    }
}
