//! A loaded tokenizer: all that this crate asks of the crate `tokenizers`.

use std::path::PathBuf;

use tokenizers::{DecoderWrapper, ModelWrapper};

use super::{Token, TokenizerFile};
use crate::{Error, ErrorKind, Result};

pub(crate) struct Tokenizer {
    inner: tokenizers::Tokenizer,
    path: PathBuf,
    id_limit: u64,
    /// What the file asks for that would lose or add tokens, and has been turned off.
    overridden: Vec<&'static str>,
    spelling: Spelling,
}

/// How the bytes of a token are found.
enum Spelling {
    /// Each letter of the token stands for one byte, as in GPT-2.
    ByteLevel,
    /// By decoding it after `anchor`, whose text is `anchor_text`, since decoders drop the space
    /// before a first token. With `byte_fallback`, `<0x41>` stands for one byte.
    Decoded { anchor: u32, anchor_text: String, byte_fallback: bool },
}

/// Whether `decoder` is, or holds, one that passes `test`.
fn holds(decoder: &DecoderWrapper, test: fn(&DecoderWrapper) -> bool) -> bool {
    match decoder {
        DecoderWrapper::Sequence(all) => all.get_decoders().iter().any(|part| holds(part, test)),
        _ => test(decoder),
    }
}

/// The byte that a letter of a byte-level token stands for. Printable Latin-1 stands for itself,
/// and the other bytes are numbered from U+0100 on.
fn byte_of(letter: char) -> Option<u8> {
    let is_printable = |byte: &u8| matches!(byte, b'!'..=b'~' | 0xA1..=0xAC | 0xAE..=0xFF);
    match u8::try_from(letter) {
        Ok(byte) => Some(byte).filter(is_printable),
        Err(_) => (0..=u8::MAX).filter(|byte| !is_printable(byte)).nth(letter as usize - 0x100),
    }
}

impl Tokenizer {
    pub fn load(file: &TokenizerFile) -> Result<Self> {
        let unfit = |fault: String| Error::new(ErrorKind::InvalidInput, fault).at(&file.path);
        // The crate panics on some malformed files.
        let loaded = std::panic::catch_unwind(|| {
            serde_json::from_slice::<serde::de::IgnoredAny>(&file.json)?;
            tokenizers::Tokenizer::from_bytes(&file.json)
        });
        let mut inner = (loaded.unwrap_or_else(|_| Err("a part of it is malformed".into())))
            .map_err(|cause| {
                unfit(format!("it is no tokenizer.json that can be loaded: {cause}"))
            })?;
        if matches!(inner.get_model(), ModelWrapper::BPE(bpe) if bpe.dropout.is_some_and(|it| it > 0.0))
        {
            let fault = unfit("it drops merges at random, so no pattern would be found".into());
            return Err(fault.advise("set its \"dropout\" to null"));
        }
        let asked = [
            (inner.get_truncation().is_some(), "truncation"),
            (inner.get_padding().is_some(), "padding"),
        ];
        let overridden =
            asked.into_iter().filter_map(|(is_on, what)| is_on.then_some(what)).collect();
        inner.with_padding(None).with_truncation(None).map_err(|cause| unfit(cause.to_string()))?;
        let largest = inner.get_vocab(true).into_values().max();
        let largest = largest.ok_or_else(|| unfit("its vocabulary is empty".into()))?;

        let uses = |test| inner.get_decoder().is_some_and(|decoder| holds(decoder, test));
        let spelling = if uses(|part| matches!(part, DecoderWrapper::ByteLevel(_))) {
            Spelling::ByteLevel
        } else {
            let plain =
                inner.encode_fast("a", false).ok().and_then(|it| it.get_ids().last().copied());
            let anchor = plain.unwrap_or(largest);
            let anchor_text = inner.decode(&[anchor], false).unwrap_or_default();
            let byte_fallback = uses(|part| matches!(part, DecoderWrapper::ByteFallback(_)));
            Spelling::Decoded { anchor, anchor_text, byte_fallback }
        };
        Ok(Self {
            inner,
            path: file.path.clone(),
            id_limit: u64::from(largest) + 1,
            overridden,
            spelling,
        })
    }

    /// A warning, if the file asks for truncation or padding.
    pub fn overridden(&self) -> Option<String> {
        let (path, asked) = (self.path.display(), self.overridden.join(" and "));
        (!asked.is_empty()).then(|| {
            format!("{path}: it asks for {asked}; that is turned off, so texts keep their length")
        })
    }

    /// One more than the largest id.
    pub fn id_limit(&self) -> u64 {
        self.id_limit
    }

    /// The tokens of a short text, with no special ones added. Their starts are zero unless they
    /// are asked for, which is slower.
    pub(super) fn tokens(&self, text: &str, with_starts: bool) -> Result<Vec<Token>> {
        let encoded = if with_starts {
            self.inner.encode(text, false)
        } else {
            self.inner.encode_fast(text, false)
        };
        let encoded = encoded.map_err(|cause| {
            Error::new(ErrorKind::InvalidInput, format!("the tokenizer fails on the text: {cause}"))
        })?;
        let starts = encoded.get_offsets().iter().map(|&(start, _)| start);
        Ok(encoded.get_ids().iter().copied().zip(starts).collect())
    }

    /// The bytes of each token in turn. So any part of a text decodes as it does in the whole.
    pub fn decode(&self, ids: &[u32]) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        for &id in ids {
            let token = self.inner.id_to_token(id);
            let token =
                token.ok_or_else(|| Error::argument(format!("the tokenizer has no id {id}")))?;
            text.extend(self.spell(id, token)?);
        }
        Ok(text)
    }

    fn spell(&self, id: u32, token: String) -> Result<Vec<u8>> {
        match &self.spelling {
            Spelling::ByteLevel => {
                let is_added =
                    self.inner.get_added_vocabulary().get_added_tokens_decoder().contains_key(&id);
                let bytes: Option<Vec<u8>> = token.chars().map(byte_of).collect();
                Ok(bytes.filter(|_| !is_added).unwrap_or_else(|| token.into_bytes()))
            }
            Spelling::Decoded { anchor, anchor_text, byte_fallback } => {
                let digits = token.strip_prefix("<0x").and_then(|rest| rest.strip_suffix('>'));
                let byte = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
                if let Some(byte) = byte.filter(|_| *byte_fallback) {
                    return Ok(vec![byte]);
                }
                let both = self.inner.decode(&[*anchor, id], false).map_err(|cause| {
                    Error::argument(format!("the tokenizer cannot decode the id {id}: {cause}"))
                })?;
                Ok(both.strip_prefix(anchor_text).unwrap_or(&token).into())
            }
        }
    }
}
