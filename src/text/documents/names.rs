//! Finding a document by its name.

use super::{Documents, Label};
use crate::text::search::{gallop, interpolate};
use crate::{Error, ErrorKind, Result};

/// How many documents of one name an error lists.
const LISTED: usize = 3;

/// FNV-1a, and a last mix that spreads it over the high bits. It is part of the format.
pub(super) fn hash(name: &[u8]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
    let hash = name.iter().fold(0xCBF2_9CE4_8422_2325, step);
    (hash ^ hash >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Documents {
    /// The first `limit` documents called `name`.
    fn named(&self, name: &[u8], limit: usize) -> Result<Vec<(u64, Label)>> {
        let (count, mask) = (self.count(), self.layout.number_mask());
        let wanted = hash(name) & !mask;
        let guess = interpolate(count, wanted, u64::MAX);
        let mut found = Vec::new();
        for rank in gallop(count, guess, |rank| Ok(self.key(rank)? < wanted))?..count {
            let key = self.key(rank)?;
            if key & !mask != wanted || found.len() == limit {
                break;
            }
            let label = self.label(key & mask)?;
            if label.name == name {
                found.push((key & mask, label));
            }
        }
        Ok(found)
    }
}

/// The number, counted through all of `tables`, of the one document called `name`. A name of the
/// form `#7` that no document has is that number itself.
pub(crate) fn find_document<'a>(
    tables: impl IntoIterator<Item = &'a Documents>,
    name: &[u8],
) -> Result<u64> {
    let (mut found, mut count) = (Vec::new(), 0);
    for table in tables {
        let named = table.named(name, LISTED + 1 - found.len())?;
        found.extend(named.into_iter().map(|(document, label)| (count + document, label)));
        count += table.count();
    }
    let name = String::from_utf8_lossy(name);
    match &found[..] {
        [(document, _)] => Ok(*document),
        [] => {
            let number = name.strip_prefix('#').and_then(|digits| digits.parse().ok());
            number.filter(|&number| number < count).ok_or_else(|| {
                Error::new(ErrorKind::NotFound, format!("no document is named {name:?}"))
                    .advise("give the name exactly as locate prints it")
            })
        }
        _ => {
            let listed: Vec<_> = found.iter().take(LISTED).map(describe).collect();
            let (listed, more) =
                (listed.join(", "), if found.len() > LISTED { ", ..." } else { "" });
            Err(Error::argument(format!("the name {name:?} is ambiguous: it fits {listed}{more}"))
                .advise(format_args!("give a number in its place, such as \"#{}\"", found[0].0)))
        }
    }
}

fn describe((document, label): &(u64, Label)) -> String {
    let file = String::from_utf8_lossy(&label.file);
    match label.line {
        _ if file.is_empty() => format!("#{document}"),
        0 => format!("#{document} ({})", file.escape_debug()),
        line => format!("#{document} ({}:{line})", file.escape_debug()),
    }
}
