//! Text to token ids and back, by the tokenizer that an index stores.

use std::sync::Arc;

use super::Index;
use crate::tokenizer::Tokenizer;
use crate::{Error, Result};

impl Index {
    /// Whether it stores a tokenizer, and was not opened with [`OpenOptions::ids`]. Patterns of
    /// bytes are then text, which is encoded. Offsets still count tokens.
    ///
    /// [`OpenOptions::ids`]: crate::OpenOptions::ids
    pub fn has_tokenizer(&self) -> bool {
        self.segments().text_kind().tokenizer.is_some() && !self.0.prefers_ids
    }

    /// The ids of `text` by the stored tokenizer, with no special tokens added. A leading space
    /// mostly changes them. The first call loads the tokenizer, which is held beside the budget.
    ///
    /// ```no_run
    /// let index = coverdex::Index::open("built-with-gpt2")?;
    /// let ids = index.encode(" the cat")?;
    /// assert_eq!(index.count(&ids)?, index.count(" the cat")?);
    /// assert_eq!(index.decode(&ids[1..])?, b" cat");
    /// # Ok::<(), coverdex::Error>(())
    /// ```
    pub fn encode(&self, text: impl AsRef<[u8]>) -> Result<Vec<u32>> {
        self.tokenizer()?.encode(str::from_utf8(text.as_ref()).map_err(|cause| {
            let at = cause.valid_up_to();
            Error::argument(format!("it is not UTF-8 at byte {at}, so it cannot be tokenized"))
                .advise("name its encoding with --encoding, or give token ids with --ids")
        })?)
    }

    /// The bytes that `ids` spell, each token as it reads in the middle of a text. A token may hold
    /// a part of a character, so they need not be UTF-8.
    pub fn decode(&self, ids: &[u32]) -> Result<Vec<u8>> {
        self.tokenizer()?.decode(ids)
    }

    fn tokenizer(&self) -> Result<Arc<Tokenizer>> {
        // Threads that meet here wait for one of them to load it.
        let mut slot = self.0.tokenizer.lock();
        if let Some(loaded) = &*slot {
            return Ok(Arc::clone(loaded));
        }
        let Some(stored) = &self.segments().get(0)?.tokenizer else {
            return Err(self.no_tokenizer());
        };
        Ok(Arc::clone(slot.insert(Arc::new(Tokenizer::load(&stored.read()?)?))))
    }

    pub(super) fn no_tokenizer(&self) -> Error {
        Error::argument("it stores no tokenizer")
            .at(self.path())
            .advise("build it with --tokenizer")
    }
}
