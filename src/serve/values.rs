//! The values of a request that have several shapes, or a bound.
//!
//! They are parsed by hand. A derived parser would first hold all of a value, at 32 bytes for each
//! number in it, and so pass a worker's memory.

use std::fmt;

use schemars::JsonSchema;
use serde::de::value::SeqAccessDeserializer;
use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::limits::MAX_PATTERNS;

/// A string, or token ids. In a request to an index of tokens, a string is read as the command
/// reads a pattern. In a reply, bytes that are not UTF-8 become U+FFFD.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum Text {
    String(String),
    Tokens(Vec<u32>),
}

/// A document's number, or its name.
#[derive(Debug, JsonSchema)]
#[serde(untagged)]
pub(super) enum DocumentKey {
    Number(u64),
    Name(String),
}

#[derive(Debug, JsonSchema)]
#[schemars(inline)]
pub(super) struct Texts(pub Vec<Text>);

struct TextVisitor;

impl<'de> Visitor<'de> for TextVisitor {
    type Value = Text;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string, or an array of token ids")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Text, E> {
        Ok(Text::String(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, ids: A) -> Result<Text, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(ids)).map(Text::Tokens)
    }
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_any(TextVisitor)
    }
}

struct KeyVisitor;

impl Visitor<'_> for KeyVisitor {
    type Value = DocumentKey;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a document's number or name")
    }

    fn visit_u64<E: Error>(self, number: u64) -> Result<DocumentKey, E> {
        Ok(DocumentKey::Number(number))
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<DocumentKey, E> {
        Ok(DocumentKey::Name(name.to_owned()))
    }
}

impl<'de> Deserialize<'de> for DocumentKey {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_any(KeyVisitor)
    }
}

struct TextsVisitor;

impl<'de> Visitor<'de> for TextsVisitor {
    type Value = Texts;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array of patterns")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Texts, A::Error> {
        let mut texts = Vec::new();
        while let Some(text) = source.next_element()? {
            if texts.len() == MAX_PATTERNS {
                return Err(Error::custom(format!("the limit is {MAX_PATTERNS} patterns")));
            }
            texts.push(text);
        }
        Ok(Texts(texts))
    }
}

impl<'de> Deserialize<'de> for Texts {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_seq(TextsVisitor)
    }
}
