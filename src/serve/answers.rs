//! Answering one request from the library.

use std::cell::Cell;
use std::ops::Range;

use super::limits::{
    MAX_CONTEXT, MAX_DOCS_PATTERNS, MAX_OFFSET, MAX_PATTERNS, MAX_REPLY_SYMBOLS, MAX_RESULTS,
};
use super::messages::{
    Context, CountReply, CountRequest, DocsReply, DocsRequest, DocumentCounts, DocumentRef,
    ExtractReply, ExtractRequest, Hit, InfoReply, LocateReply, LocateRequest, MatchReply,
    MatchRequest, NextReply, NextRequest, NextSymbol, Piece, Span,
};
use super::refusal::{Answer, Refusal};
use super::values::{DocumentKey, Text, Texts};
use crate::index::{DocsOptions, Index, NextOptions, Notation, QueryOptions, continues_character};
use crate::text::{SymbolKind, Symbols};

/// More hits come unsorted, unless the request says otherwise.
const SORTED_BY_DEFAULT: u64 = 100_000;

/// One request's view of the index.
pub(super) struct Answerer {
    index: Index,
    /// With the request's memory, deadline and cancellation.
    options: QueryOptions,
    /// The symbols that the reply may still take.
    room: Cell<u64>,
}

fn at_most(name: &str, value: u64, limit: u64) -> Answer<usize> {
    if value > limit {
        return Err(Refusal::invalid(format!("{name} is {value}, and the limit is {limit}")));
    }
    Ok(value as usize)
}

/// One page of `results`, and the offset of the next if there is one. Errors are never passed over.
fn page<T>(
    results: impl Iterator<Item = crate::Result<T>>,
    offset: u64,
    limit: u64,
) -> Answer<(Vec<T>, Option<u64>)> {
    let (skipped, wanted) =
        (at_most("offset", offset, MAX_OFFSET)?, at_most("limit", limit, MAX_RESULTS)?);
    if wanted == 0 {
        return Err(Refusal::invalid("limit must be at least 1"));
    }
    let mut found = Vec::new();
    for (number, result) in results.enumerate().take(skipped + wanted + 1) {
        found.extend(Some(result?).filter(|_| number >= skipped));
    }
    let next_offset = (found.len() > wanted).then_some(offset + limit);
    found.truncate(wanted);
    Ok((found, next_offset))
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl Answerer {
    pub fn new(index: Index, options: QueryOptions) -> Self {
        Self { index, options, room: Cell::new(MAX_REPLY_SYMBOLS) }
    }

    pub fn info(&self) -> Answer<InfoReply> {
        let folder = std::path::absolute(self.index.path()).unwrap_or_default();
        Ok(InfoReply {
            info: self.index.info(),
            name: folder.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            nucleotides: self.index.holds_nucleotides()?,
            reads_as_text: self.index.kind() == SymbolKind::Byte || self.index.has_tokenizer(),
        })
    }

    pub fn count(&self, request: CountRequest) -> Answer<CountReply> {
        let CountRequest { hex, both_strands, mismatches, iupac, .. } = request;
        let options = QueryOptions { both_strands, mismatches, iupac, ..self.options.clone() };
        match (request.pattern, request.patterns) {
            (Some(pattern), None) => Ok(CountReply::One {
                count: self.index.count_with(&self.symbols(pattern, hex)?, &options)?,
            }),
            (None, Some(patterns)) => {
                let patterns = self.all_symbols(patterns, hex, MAX_PATTERNS)?;
                Ok(CountReply::Many { counts: self.index.count_many_with(&patterns, &options)? })
            }
            _ => Err(Refusal::invalid("give either pattern or patterns")),
        }
    }

    pub fn locate(&self, request: LocateRequest) -> Answer<LocateReply> {
        let LocateRequest { both_strands, mismatches, iupac, context, .. } = request;
        at_most("context", context.unwrap_or(0), MAX_CONTEXT)?;
        let pattern = self.symbols(request.pattern, request.hex)?;
        let mut options = QueryOptions { both_strands, mismatches, iupac, ..self.options.clone() };
        let count = self.index.count_with(&pattern, &options)?;
        options.sorted = request.sorted.unwrap_or(count <= SORTED_BY_DEFAULT);
        let (found, next_offset) =
            page(self.index.locate_with(&pattern, &options)?, request.offset, request.limit)?;
        let describe = |hit: crate::Hit| {
            let around = |reach| self.context(hit.document, hit.start..hit.end, reach);
            Ok(Hit {
                place: self.place(hit.document)?,
                start: hit.start,
                end: hit.end,
                strand: both_strands.then(|| hit.strand.to_string()),
                mismatches: (mismatches > 0).then_some(hit.mismatches),
                context: context.map(around).transpose()?,
            })
        };
        let hits = found.into_iter().map(describe).collect::<Answer<_>>()?;
        let hint = if count == 0 && !iupac { self.index.hint(&pattern)? } else { None };
        Ok(LocateReply { count, sorted: options.sorted, hits, next_offset, hint })
    }

    pub fn matches(&self, request: MatchRequest) -> Answer<MatchReply> {
        let MatchRequest { min_len, both_strands, .. } = request;
        let query = self.symbols(request.query, false)?;
        let options = QueryOptions { both_strands, ..self.options.clone() };
        let (found, more) =
            page(self.index.matches_with(&query, min_len, &options)?, 0, MAX_RESULTS)?;
        if more.is_some() {
            let cause = format!("more than {MAX_RESULTS} spans match");
            return Err(Refusal::invalid(format!("{cause}; raise min_len, or send less text")));
        }
        let (mut spans, mut cuts, mut covered, mut covered_to) = (Vec::new(), Vec::new(), 0, 0);
        for crate::Match { start, end, count, document, offset, strand, .. } in found {
            let fresh = start.max(covered_to);
            cuts.extend([(fresh, None), (end, Some(spans.len()))]);
            (covered, covered_to) = (covered + end - fresh, end);
            let strand = both_strands.then(|| strand.to_string());
            spans.push(Span { start, end, count, place: self.place(document)?, offset, strand });
        }
        let length = query.len() as u64;
        cuts.push((length, None));
        let pieces = request.highlight.then(|| self.pieces(&query, &cuts)).transpose()?;
        Ok(MatchReply { length, covered, spans, pieces })
    }

    /// Cuts `query` after each of `cuts`, or after the character that is there.
    fn pieces(&self, query: &Symbols, cuts: &[(u64, Option<usize>)]) -> Answer<Vec<Piece>> {
        let (mut pieces, mut start) = (Vec::new(), 0);
        for &(end, span) in cuts {
            let end = start.max(end as usize);
            let piece = match query {
                Symbols::Bytes(bytes) => {
                    let rest = bytes[end..].iter().take_while(|&&byte| continues_character(byte));
                    bytes[start..end + rest.count()].into()
                }
                Symbols::Tokens(ids) => {
                    let rest =
                        ids[end..].iter().take_while(|&&id| self.index.continues_character(id));
                    Symbols::Tokens(ids[start..end + rest.count()].to_vec())
                }
            };
            start += piece.len();
            if !piece.is_empty() {
                pieces.push(Piece { text: self.text(piece)?, span });
            }
        }
        Ok(pieces)
    }

    pub fn next(&self, request: NextRequest) -> Answer<NextReply> {
        let top = Some(at_most("top", request.top, MAX_RESULTS)?);
        let options = NextOptions { top, backoff: request.backoff, query: self.options.clone() };
        let found = self.index.next_with(&self.symbols(request.pattern, false)?, &options)?;
        let describe = |(id, count): (u32, u64)| {
            let bytes = match self.index.kind() {
                SymbolKind::Byte => Some(vec![id as u8]),
                _ => self.index.has_tokenizer().then(|| self.index.decode(&[id])).transpose()?,
            };
            Ok(NextSymbol { symbol: bytes.and_then(|it| String::from_utf8(it).ok()), id, count })
        };
        let next = found.symbols.into_iter().map(describe).collect::<Answer<_>>()?;
        Ok(NextReply {
            suffix_length: found.suffix_len,
            total: found.total,
            ends: found.ends,
            next,
        })
    }

    pub fn docs(&self, request: DocsRequest) -> Answer<DocsReply> {
        let DocsRequest { any, within, by_file, both_strands, .. } = request;
        let patterns = self.all_symbols(request.patterns, false, MAX_DOCS_PATTERNS)?;
        let query = QueryOptions { both_strands, ..self.options.clone() };
        let found =
            self.index.docs_with(&patterns, &DocsOptions { any, within, by_file, query })?;
        let (found, next_offset) = page(found, request.offset, request.limit)?;
        let describe = |found: crate::DocumentCounts| {
            let place =
                DocumentRef { name: lossy(&found.name), ..self.place(found.documents.start)? };
            Ok(DocumentCounts { place, counts: found.counts })
        };
        Ok(DocsReply {
            documents: found.into_iter().map(describe).collect::<Answer<_>>()?,
            next_offset,
        })
    }

    pub fn extract(&self, request: ExtractRequest) -> Answer<ExtractReply> {
        at_most("context", request.context.unwrap_or(0), MAX_CONTEXT)?;
        let document = match request.document {
            DocumentKey::Number(number) => number,
            DocumentKey::Name(name) => self.index.find_document(name)?,
        };
        let length = self.index.document_len(document)?;
        let (start, end) = (request.start, request.end.unwrap_or(length));
        let (before, text, after) = match request.context {
            Some(reach) => {
                let Context { before, text, after } = self.context(document, start..end, reach)?;
                (Some(before), text, Some(after))
            }
            None => (None, self.stored(document, start..end)?, None),
        };
        Ok(ExtractReply { place: self.place(document)?, length, start, end, before, text, after })
    }

    fn symbols(&self, text: Text, hex: bool) -> Answer<Symbols> {
        let notation = if hex { Notation::Hex } else { Notation::Plain };
        Ok(match text {
            Text::String(text) => self.index.parse_pattern(text, notation)?,
            Text::Tokens(ids) => Symbols::Tokens(ids),
        })
    }

    fn all_symbols(&self, Texts(texts): Texts, hex: bool, most: usize) -> Answer<Vec<Symbols>> {
        at_most("the number of patterns", texts.len() as u64, most as u64)?;
        texts.into_iter().map(|text| self.symbols(text, hex)).collect()
    }

    fn text(&self, symbols: Symbols) -> Answer<Text> {
        Ok(match symbols {
            Symbols::Bytes(bytes) => Text::String(lossy(&bytes)),
            Symbols::Tokens(ids) if self.index.has_tokenizer() => {
                let bytes = self.index.decode(&ids)?;
                self.charge(bytes.len().saturating_sub(ids.len()) as u64)?;
                Text::String(lossy(&bytes))
            }
            Symbols::Tokens(ids) => Text::Tokens(ids),
        })
    }

    fn charge(&self, symbols: u64) -> Answer<()> {
        let Some(room) = self.room.get().checked_sub(symbols) else {
            let cause = format!("the reply would hold more than {MAX_REPLY_SYMBOLS} symbols");
            return Err(Refusal::invalid(format!("{cause}; ask for less at a time")));
        };
        self.room.set(room);
        Ok(())
    }

    fn stored(&self, document: u64, span: Range<u64>) -> Answer<Text> {
        self.index.positions_of(document, span.clone())?;
        self.charge(span.end - span.start)?;
        self.text(self.index.extract(document, span)?)
    }

    fn context(&self, document: u64, span: Range<u64>, reach: u64) -> Answer<Context> {
        let whole = |span| self.index.whole_characters(document, span);
        let around = whole(self.index.context(document, span.clone(), reach)?)?;
        let span = whole(span)?;
        Ok(Context {
            before: self.stored(document, around.start..span.start)?,
            after: self.stored(document, span.end..around.end)?,
            text: self.stored(document, span)?,
        })
    }

    fn place(&self, number: u64) -> Answer<DocumentRef> {
        let document = self.index.document(number)?;
        let (file, line) = document.origin.unzip();
        let kept_bytes =
            document.kept.iter().map(|(path, value)| path.len() + value.len()).sum::<usize>();
        self.charge((document.name.len() + file.as_ref().map_or(0, Vec::len) + kept_bytes) as u64)?;
        let parsed = |(path, json): (String, String)| (path, json.parse().unwrap_or_default());
        let kept = document.kept.into_iter().map(parsed).collect();
        let (name, file) = (lossy(&document.name), file.as_deref().map(lossy));
        Ok(DocumentRef { name, document: number, file, line, kept })
    }
}
