//! Finding a document by its name, or by a number that stands for it.

use super::open::Index;
use crate::text::Label;
use crate::{Error, ErrorKind, Result};

/// How many documents of one name an error lists.
const LISTED: usize = 3;

impl Index {
    /// The number of the document of this name. It is an error if none has it, or several do.
    ///
    /// A name such as `#7` that no document has stands for that number. Leading zeros may be
    /// added, so `#07` gives document 7 even where another is named `#7`.
    pub fn find_document(&self, name: impl AsRef<[u8]>) -> Result<u64> {
        let found = self.documents_named(name.as_ref(), LISTED + 1)?;
        let name = String::from_utf8_lossy(name.as_ref());
        match &found[..] {
            [(document, _)] => Ok(*document),
            [] => {
                let number = name.strip_prefix('#').and_then(|digits| digits.parse().ok());
                number.filter(|&number| number < self.document_count()).ok_or_else(|| {
                    Error::new(ErrorKind::NotFound, format!("no document is named {name:?}"))
                        .advise("give the name exactly as locate prints it")
                })
            }
            [(first, _), ..] => {
                let listed = found.iter().take(LISTED).map(|found| self.describe(found));
                let listed = listed.collect::<Result<Vec<_>>>()?.join(", ");
                let more = if found.len() > LISTED { ", ..." } else { "" };
                let example = self.number_as_name(*first)?;
                let fault = format!("the name {name:?} is ambiguous: it fits {listed}{more}");
                Err(Error::argument(fault)
                    .advise(format_args!("give a number in its place, such as {example:?}")))
            }
        }
    }

    /// The first `limit` documents called `name`.
    pub(crate) fn documents_named(&self, name: &[u8], limit: usize) -> Result<Vec<(u64, Label)>> {
        let mut found = Vec::new();
        for segment in self.segments().iter() {
            let segment = segment?;
            let named = segment.documents.named(name, limit - found.len())?.into_iter();
            found.extend(named.map(|(local, label)| (segment.first_document + local, label)));
        }
        Ok(found)
    }

    /// `#N`, with as many leading zeros as it takes to differ from every document's name.
    fn number_as_name(&self, document: u64) -> Result<String> {
        let mut name = format!("#{document}");
        while !self.documents_named(name.as_bytes(), 1)?.is_empty() {
            name.insert(1, '0');
        }
        Ok(name)
    }

    fn describe(&self, (document, label): &(u64, Label)) -> Result<String> {
        let (number, file) =
            (self.number_as_name(*document)?, String::from_utf8_lossy(&label.file));
        Ok(match label.line {
            _ if file.is_empty() => number,
            0 => format!("{number} ({})", file.escape_debug()),
            line => format!("{number} ({}:{line})", file.escape_debug()),
        })
    }
}
