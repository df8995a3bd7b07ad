//! Taking a file through its layers, up to the decision about its format.

use std::path::{Path, PathBuf};

use super::content::sniff;
use super::name::FileName;
use super::signature::{self, ArchiveKind, HEAD};
use crate::input::concern::Concern;
use crate::input::fault::{Fault, Parsed, STANDARD_INPUT};
use crate::input::format::Format;
use crate::input::formats::{MEGATRON_MAGIC, MegatronIndex, NPY_MAGIC, array_kind, is_decimal};
use crate::input::options::InputOptions;
use crate::input::raw_file::RawFile;
use crate::input::stream::{self, Clues, Compression, UTF8_MARK};
use crate::text::SymbolKind;

/// What files are read for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::input) enum Use {
    Documents,
    /// Nothing is stored, so a file that has no format of its own is read as the index's symbols.
    Queries,
    /// Plain text has a pattern on each line.
    Patterns,
}

#[derive(Clone, Copy)]
pub(in crate::input) struct Reading<'a> {
    pub options: &'a InputOptions,
    pub purpose: Use,
    /// The symbols of the index that the documents are for, if those are settled.
    pub index_kind: Option<SymbolKind>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::input) enum Content {
    Archive(ArchiveKind),
    /// Any but [`Format::Auto`].
    Documents(Format),
}

/// A file whose reader gives what the parser of its format takes.
pub(in crate::input) struct Recognised {
    pub file: RawFile,
    pub content: Content,
    /// Whether its first lines decided, so that a fault may mean that they misled.
    pub is_guessed: bool,
    /// Whether the options' encoding applied to it.
    pub used_encoding: bool,
    pub megatron_index: Option<PathBuf>,
}

/// The format that holds for every file. One that an index remembers only suggests itself, unless
/// it is there to turn the other formats off.
fn forced_format(options: &InputOptions) -> Option<Format> {
    match (options.as_given().format, options.format) {
        (Format::Auto, format @ (Format::Text | Format::Raw)) => Some(format),
        (Format::Auto, _) => None,
        (format, _) => Some(format),
    }
}

/// The format of binary files that say nothing of themselves, if they are known to be token ids.
fn bare_format(Reading { options, purpose, index_kind }: Reading) -> Option<Format> {
    match (options.format, purpose, index_kind) {
        (format @ (Format::U16 | Format::U32), ..) => Some(format),
        (_, Use::Queries, Some(SymbolKind::U16)) => Some(Format::U16),
        (_, Use::Queries, Some(SymbolKind::U32)) => Some(Format::U32),
        _ => None,
    }
}

fn find_megatron_index(file: &RawFile, name: &FileName, forced: Option<Format>) -> Option<PathBuf> {
    let may_be = forced.is_none_or(|format| format.is_tokens() && format.is_binary());
    if !(file.is_on_disk
        && may_be
        && (name.extension() == "bin" || forced == Some(Format::Megatron)))
    {
        return None;
    }
    let unpacked = if name.packing.is_some() { &file.path.with_extension("") } else { &file.path };
    Some(unpacked.with_extension("idx")).filter(|path| MegatronIndex::is_at(path))
}

pub(in crate::input) fn recognise(mut file: RawFile, reading: Reading) -> Parsed<Recognised> {
    let (options, name) = (reading.options, FileName::of(&file.path));
    let forced = forced_format(options);
    let megatron_index = find_megatron_index(&file, &name, forced);
    let stated =
        megatron_index.as_ref().map(|_| Format::Megatron).or(forced).or(name.settled_format());
    let is_bare_tokens = |format: Format| format.is_tokens() && format.is_binary();
    let may_be_tokens = stated.or(bare_format(reading)).is_some_and(is_bare_tokens);

    let may_be_tar = name.extension() == "tar" || file.path == Path::new(STANDARD_INPUT);
    if forced != Some(Format::Raw) || options.unpack && may_be_tar {
        file = decompress(file, &name, may_be_tokens)?;
    }
    let head = file.reader.peek(HEAD).to_vec();
    let is_pointer = signature::is_lfs_pointer(&head);
    let archive = ArchiveKind::of(&head).filter(|&it| !may_be_tokens || it == ArchiveKind::Tar);
    let archive = archive.or(ArchiveKind::by_name(&name).filter(|_| !signature::is_text(&head)));
    let done = |file, content| {
        Ok(Recognised { file, content, is_guessed: false, used_encoding: false, megatron_index })
    };
    let format = match (archive, stated) {
        (Some(kind), _) if options.unpack => return done(file, Content::Archive(kind)),
        (_, Some(Format::Raw)) => Some(Format::Raw),
        (Some(_), None | Some(Format::Text)) if !may_be_tokens => Some(Format::Text),
        (Some(_), _) => {
            return Err(Fault::file("it is an archive; to read its members, pass --unpack"));
        }
        (None, Some(Format::Text)) => stated,
        _ if is_pointer && (stated.is_some() || may_be_tokens) => {
            return Err(Fault::file(
                "it is a Git LFS pointer; fetch the real file with git lfs pull",
            ));
        }
        _ if head.starts_with(MEGATRON_MAGIC) => {
            let cause =
                "it is the index of a Megatron .bin; both must be plain files, side by side";
            return Err(Fault::file(cause));
        }
        _ if forced.is_some() || stated == Some(Format::Megatron) => stated,
        _ if head.starts_with(NPY_MAGIC) => Some(match array_kind(&mut file.reader)? {
            SymbolKind::U16 => Format::U16,
            _ => Format::U32,
        }),
        _ if name.extension() == "npy" => {
            file.reader.check_source()?;
            return Err(Fault::file(
                "it has no NumPy header; for bare ids, pass --format u16 or u32",
            ));
        }
        (None, Some(format)) if format.is_tokens() => stated,
        _ => signature::signed_format(&head).or(stated).or_else(|| by_use(&head, &name, reading)),
    };
    match format {
        Some(format) if format.is_binary() => done(file, Content::Documents(format)),
        _ => recognise_text(file, &name, format, archive.is_some(), reading),
    }
}

fn decompress(mut file: RawFile, name: &FileName, may_be_tokens: bool) -> Parsed<RawFile> {
    let head = file.reader.peek(HEAD);
    let is_plain = signature::is_utf8_text(head) && head.len() != 1;
    if file.is_on_disk && stream::lacks_bgzf_end(head, &file.path) {
        file.allowance.tally.note(Concern::NoBgzfEnd);
    }
    if name.packing.is_some() && stream::is_stump(head) {
        file.reader.check_source()?;
        return Err(Fault::file("the compressed data is cut off"));
    }
    let has_no_signature = |packing: &Compression| {
        matches!(packing, Compression::Brotli | Compression::Lzma)
            && Compression::of(head).is_none()
    };
    let unsigned = name.packing.filter(has_no_signature).filter(|_| !is_plain);
    let clues = Clues { unsigned, may_be_tokens: may_be_tokens && name.packing.is_none() };
    let (reader, was_compressed) = stream::decompress(file.reader, clues, &mut file.allowance)?;
    Ok(RawFile { reader, seekable: file.seekable.filter(|_| !was_compressed), ..file })
}

/// The format of a file that neither its signature nor its extension settles, if what it is read
/// for does.
fn by_use(head: &[u8], name: &FileName, reading: Reading) -> Option<Format> {
    let suggests_arrow =
        [name.suggested_format(), Some(reading.options.format)].contains(&Some(Format::Arrow));
    if suggests_arrow && head.starts_with(&[0xFF; 4])
        || name.extension() == "arrow" && !signature::is_text(head)
    {
        return Some(Format::Arrow);
    }
    let is_for_tokens = reading.index_kind.is_some_and(|kind| kind != SymbolKind::Byte);
    if !is_for_tokens || reading.purpose == Use::Patterns {
        return None;
    }
    let ascii: Vec<u8> = match head {
        [0xFF, 0xFE, utf16 @ ..] if utf16.iter().skip(1).step_by(2).all(|&high| high == 0) => {
            utf16.iter().copied().step_by(2).collect()
        }
        _ => head.strip_prefix(UTF8_MARK).unwrap_or(head).to_vec(),
    };
    let has_fields =
        ascii.trim_ascii_start().starts_with(b"{\"") || reading.options.as_given().names_fields();
    match is_decimal(&ascii) {
        true => Some(Format::Ids),
        false if has_fields && signature::is_utf8_text(&ascii) => None,
        false => bare_format(reading),
    }
}

/// Decodes a file that is some kind of text, and finds its format unless that is `known`.
fn recognise_text(
    mut file: RawFile,
    name: &FileName,
    known: Option<Format>,
    is_archive: bool,
    Reading { options, purpose, .. }: Reading,
) -> Parsed<Recognised> {
    // A structured format starts with ASCII, so it gives UTF-16 away even without a mark.
    let is_structured = known.map_or_else(
        || name.says_json() || name.suggested_format().is_some() && options.names_fields(),
        |format| format != Format::Text,
    );
    let unmarked = stream::unmarked_utf16(&mut file.reader);
    let fallback = unmarked.filter(|_| is_structured || purpose != Use::Documents);
    let (mut reader, has_mark) =
        stream::decode(file.reader, options.encoding()?.or(fallback), &file.allowance)?;
    reader.watch_utf8();
    let verdict = known.map_or_else(|| sniff(&mut reader, name, options), Ok);
    let format = verdict.unwrap_or(Format::Text);

    let is_default_field = !options.names_fields() && options.format == Format::Auto;
    let is_utf16 = stream::unmarked_utf16(&mut reader).is_some();
    let head = reader.peek(HEAD);
    let is_binary =
        !signature::is_text(head) || name.extension() == "bin" && !signature::is_utf8_text(head);
    let concern = match format {
        Format::Jsonl if purpose == Use::Patterns && is_default_field => {
            Some(Concern::JsonPatterns)
        }
        Format::Text if is_archive => Some(Concern::Archive),
        Format::Text if is_utf16 => Some(Concern::UnmarkedUtf16),
        Format::Text if signature::signed_format(head).is_some() && is_binary => {
            Some(Concern::Binary)
        }
        Format::Text if known.is_some() => None,
        Format::Text if signature::is_unread_format(head) => Some(Concern::UnreadFormat),
        Format::Text if signature::is_lfs_pointer(head) => Some(Concern::LfsPointer),
        // Images and the like are to be expected in a folder.
        Format::Text if is_binary && (file.is_named || name.may_hold_tokens()) => {
            Some(Concern::Binary)
        }
        _ => verdict.err().flatten(),
    };
    concern.into_iter().for_each(|concern| file.allowance.tally.note(concern));
    Ok(Recognised {
        file: RawFile { reader, seekable: None, ..file },
        content: Content::Documents(format),
        is_guessed: known.is_none() || purpose == Use::Patterns && options.format == Format::Auto,
        used_encoding: !has_mark,
        megatron_index: None,
    })
}
