//! The requests and replies of the API. Their comments are its description.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::limits::{MAX_CONTEXT, MAX_DOCS_PATTERNS, MAX_OFFSET, MAX_PATTERNS, MAX_RESULTS};
use super::values::{DocumentKey, Text, Texts};

fn page_len() -> u64 {
    20
}

/// Give either `pattern` or `patterns`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct CountRequest {
    pub pattern: Option<Text>,
    #[schemars(length(max = MAX_PATTERNS))]
    pub patterns: Option<Texts>,
    /// Whether strings are hexadecimal bytes.
    #[serde(default)]
    pub hex: bool,
    /// Counts the reverse complement too.
    #[serde(default)]
    pub both_strands: bool,
    /// The most substitutions.
    #[serde(default)]
    pub mismatches: u32,
    /// Whether an IUPAC code matches each base that it stands for.
    #[serde(default)]
    pub iupac: bool,
}

#[derive(Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum CountReply {
    One { count: u64 },
    Many { counts: Vec<u64> },
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct LocateRequest {
    pub pattern: Text,
    /// Whether a string is hexadecimal bytes.
    #[serde(default)]
    pub hex: bool,
    /// Finds the reverse complement too.
    #[serde(default)]
    pub both_strands: bool,
    /// The most substitutions.
    #[serde(default)]
    pub mismatches: u32,
    /// Whether an IUPAC code matches each base that it stands for.
    #[serde(default)]
    pub iupac: bool,
    /// Adds each hit's text, and this many symbols on each side, widened to whole characters.
    #[schemars(range(max = MAX_CONTEXT))]
    pub context: Option<u64>,
    /// Whether hits come by document and then by start. That takes listing them all, so by default
    /// only up to 100,000 are sorted. Either order is the same for every page.
    pub sorted: Option<bool>,
    /// The hits to pass over.
    #[serde(default)]
    #[schemars(range(max = MAX_OFFSET))]
    pub offset: u64,
    #[serde(default = "page_len")]
    #[schemars(range(min = 1, max = MAX_RESULTS))]
    pub limit: u64,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct LocateReply {
    /// The hits on all pages.
    pub count: u64,
    pub sorted: bool,
    pub hits: Vec<Hit>,
    /// The offset of the next page, if there is one. It may be past the limit on offsets.
    pub next_offset: Option<u64>,
    /// If there is no hit, what in the pattern's spelling is the likely cause.
    pub hint: Option<String>,
}

/// What leads back to a document.
#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct DocumentRef {
    pub name: String,
    pub document: u64,
    /// For a record of a larger file, that file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// The fields of its record that the index keeps.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub kept: BTreeMap<String, serde_json::Value>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct Hit {
    #[serde(flatten)]
    pub place: DocumentRef,
    pub start: u64,
    pub end: u64,
    /// `+` or `-`, in a search on both strands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strand: Option<String>,
    /// The substitutions, in a search that allows some.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mismatches: Option<u32>,
    #[serde(flatten)]
    pub context: Option<Context>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct Context {
    pub before: Text,
    pub text: Text,
    pub after: Text,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct MatchRequest {
    pub query: Text,
    /// The shortest span, in symbols.
    #[schemars(range(min = 1))]
    pub min_len: u64,
    /// Matches the reverse complement of the text too.
    #[serde(default)]
    pub both_strands: bool,
    /// Adds `pieces` to the reply.
    #[serde(default)]
    pub highlight: bool,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct MatchReply {
    /// The symbols of the query.
    pub length: u64,
    /// How many of them lie in a span.
    pub covered: u64,
    /// The longest spans that occur in the index, by ascending start.
    pub spans: Vec<Span>,
    /// The query, cut where spans start and end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pieces: Option<Vec<Piece>>,
}

/// A span of the query, and one place where it occurs.
#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct Span {
    pub start: u64,
    pub end: u64,
    pub count: u64,
    #[serde(flatten)]
    pub place: DocumentRef,
    pub offset: u64,
    /// `+` or `-`, in a search on both strands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strand: Option<String>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct Piece {
    pub text: Text,
    /// The number of a span that covers it, if one does.
    pub span: Option<usize>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct NextRequest {
    pub pattern: Text,
    /// The number of symbols to give, the most frequent first.
    #[serde(default = "page_len")]
    #[schemars(range(max = MAX_RESULTS))]
    pub top: u64,
    /// Uses the pattern's longest suffix that some symbol follows.
    #[serde(default)]
    pub backoff: bool,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct NextReply {
    /// How many of the pattern's last symbols were used.
    pub suffix_length: u64,
    /// The occurrences that some symbol follows.
    pub total: u64,
    /// The occurrences that end a document.
    pub ends: u64,
    pub next: Vec<NextSymbol>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct NextSymbol {
    /// The symbol as text, unless it is a bare token or part of a character.
    pub symbol: Option<String>,
    /// Its byte value or token id.
    pub id: u32,
    pub count: u64,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct DocsRequest {
    #[schemars(length(min = 1, max = MAX_DOCS_PATTERNS))]
    pub patterns: Texts,
    /// Takes the documents that hold any of the patterns, not only those that hold all.
    #[serde(default)]
    pub any: bool,
    /// Asks for the patterns within this many symbols of each other.
    pub within: Option<u64>,
    /// Takes the records of one file together.
    #[serde(default)]
    pub by_file: bool,
    /// Counts the reverse complements too.
    #[serde(default)]
    pub both_strands: bool,
    /// The documents to pass over.
    #[serde(default)]
    #[schemars(range(max = MAX_OFFSET))]
    pub offset: u64,
    #[serde(default = "page_len")]
    #[schemars(range(min = 1, max = MAX_RESULTS))]
    pub limit: u64,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct DocsReply {
    pub documents: Vec<DocumentCounts>,
    /// The offset of the next page, if there is one. It may be past the limit on offsets.
    pub next_offset: Option<u64>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct DocumentCounts {
    /// The document or, with `by_file`, the file's path and its first record.
    #[serde(flatten)]
    pub place: DocumentRef,
    /// How often each pattern occurs there.
    pub counts: Vec<u64>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ExtractRequest {
    pub document: DocumentKey,
    #[serde(default)]
    pub start: u64,
    /// By default, the end of the document.
    pub end: Option<u64>,
    /// Adds this many symbols on each side, widened to whole characters.
    #[schemars(range(max = MAX_CONTEXT))]
    pub context: Option<u64>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct ExtractReply {
    #[serde(flatten)]
    pub place: DocumentRef,
    /// The symbols of the whole document.
    pub length: u64,
    pub start: u64,
    pub end: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<Text>,
    pub text: Text,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<Text>,
}

/// What `coverdex info --json` prints, and what the page needs besides.
#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct InfoReply {
    #[serde(flatten)]
    #[schemars(with = "BTreeMap<String, serde_json::Value>")]
    pub info: crate::Info,
    /// The name of the index's folder.
    pub name: String,
    /// Whether the text is DNA or RNA.
    pub nucleotides: bool,
    /// Whether patterns and results are strings, not token ids.
    pub reads_as_text: bool,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct HealthReply {
    /// The queries that are running or waiting.
    pub queries: usize,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(super) struct ErrorReply {
    pub error: String,
}
