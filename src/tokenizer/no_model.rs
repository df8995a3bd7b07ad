//! What stands for a tokenizer in a build without the feature `tokenizer`. None can be loaded.

use super::{Token, TokenizerFile};
use crate::{Error, ErrorKind, Result};

pub(crate) enum Tokenizer {}

impl Tokenizer {
    pub fn load(file: &TokenizerFile) -> Result<Self> {
        let fault = "this coverdex was compiled without the feature `tokenizer`";
        Err(Error::new(ErrorKind::Unsupported, fault).at(&file.path).advise("work with token ids"))
    }

    pub fn overridden(&self) -> Option<String> {
        match *self {}
    }

    pub fn id_limit(&self) -> u64 {
        match *self {}
    }

    pub(super) fn tokens(&self, _text: &str, _with_starts: bool) -> Result<Vec<Token>> {
        match *self {}
    }

    pub fn decode(&self, _ids: &[u32]) -> Result<Vec<u8>> {
        match *self {}
    }
}
