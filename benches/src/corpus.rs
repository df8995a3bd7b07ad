//! The real texts: as coverdex reads them, and flat for the peers and for brute force.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::contender::Contender;
use crate::files;
use crate::name::Name;
use crate::process::run_aside;
use crate::session::{Session, in_tree, name_of};

const PREFIX_BYTES: u64 = 256 << 20;
/// Parts the records in the flat form of a FASTA file.
const BORDER: u8 = b'\n';

impl Name {
    pub fn index(self, session: &Session, contender: Contender) -> PathBuf {
        session.path(&format!("indexes/{}-{}", name_of(self), name_of(contender)))
    }
}

pub struct Corpus {
    pub name: Name,
    /// What coverdex is given. It parses FASTA on the clock, which the peers are spared.
    pub input: PathBuf,
    /// What the peers are given, and its bytes.
    pub flat: PathBuf,
    pub text: Vec<u8>,
    /// The byte values of `text`, without the border.
    pub alphabet: Vec<u8>,
}

impl Corpus {
    pub fn load(session: &Session, name: Name) -> Result<Self> {
        let (package, file) = match name {
            Name::Gcide | Name::Tokens => ("gcide", "gcide.txt"),
            Name::Genomes => ("genomes", "genomes.fa"),
            Name::LinuxPrefix | Name::Linux => ("linux", "linux.tar"),
        };
        let (data, mut text) = (&session.options.data, Vec::new());
        let mut input = data.join(file);
        if !input.exists() {
            run_aside(Command::new(in_tree("datasets/prepare.sh")).arg(data).arg(package))?;
        }
        let limit = match (name, session.options.cut) {
            (Name::LinuxPrefix, cut) => cut.map_or(PREFIX_BYTES, |cut| PREFIX_BYTES.min(cut / 2)),
            (_, cut) => cut.unwrap_or(u64::MAX),
        };
        let read = File::open(&input).and_then(|file| file.take(limit).read_to_end(&mut text));
        read.with_context(|| format!("cannot read {}", input.display()))?;
        ensure!(text.len() >= 1 << 18, "{} gives less than 256K", input.display());

        let derive = |extension: &str, bytes: &[u8]| {
            let path = session.path(&format!("texts/{}.{extension}", name_of(name)));
            files::keep(&path, bytes).map(|()| path)
        };
        if name == Name::Tokens {
            text = tokenize(&text);
        }
        if fs::metadata(&input)?.len() != text.len() as u64 {
            input = derive("input", &text)?;
        }
        let mut flat = input.clone();
        if name == Name::Genomes {
            text = flatten(&text);
            flat = derive("flat", &text)?;
        }
        let mut present = [false; 256];
        text.iter().for_each(|&byte| present[usize::from(byte)] = true);
        present[usize::from(BORDER)] &= name != Name::Genomes;
        let alphabet = (0..=255).filter(|&byte| present[usize::from(byte)]).collect();
        Ok(Self { name, input, flat, text, alphabet })
    }

    /// Why `contender` cannot index it exactly, if it cannot.
    pub fn obstacle(&self, contender: Contender) -> Option<&'static str> {
        match contender {
            Contender::Sufr if self.alphabet.iter().any(u8::is_ascii_lowercase) => {
                Some("it folds case")
            }
            Contender::Genedex if self.alphabet.len() > 255 => Some("it takes at most 255 symbols"),
            _ => None,
        }
    }

    pub fn symbol_bytes(&self) -> usize {
        if self.name == Name::Tokens { 2 } else { 1 }
    }

    pub fn symbols(&self) -> u64 {
        (self.text.len() / self.symbol_bytes()) as u64
    }

    /// Whether a part of `text` lies inside one document.
    pub fn is_unbroken(&self, part: &[u8]) -> bool {
        self.name != Name::Genomes || !part.contains(&BORDER)
    }

    /// Where each document starts in `text`.
    pub fn document_starts(&self) -> Vec<u64> {
        let parted = if self.name == Name::Genomes { &self.text[..] } else { &[] };
        [0].into_iter().chain(memchr::memchr_iter(BORDER, parted).map(|at| at as u64 + 1)).collect()
    }
}

/// The sequences of a FASTA file in upper case, with a border between each two.
fn flatten(fasta: &[u8]) -> Vec<u8> {
    let mut flat = Vec::with_capacity(fasta.len());
    for line in fasta.split(|&byte| byte == b'\n').skip(1) {
        match line.first() {
            Some(b'>') => flat.push(BORDER),
            _ => flat.extend(line.trim_ascii().iter().map(u8::to_ascii_uppercase)),
        }
    }
    flat
}

/// Numbers words and runs of other bytes in order of appearance, modulo a vocabulary of 50,000.
fn tokenize(text: &[u8]) -> Vec<u8> {
    let mut ids = HashMap::new();
    let words = text.chunk_by(|a, b| a.is_ascii_alphabetic() == b.is_ascii_alphabetic());
    let id = |word| {
        let next = (ids.len() % 50_000) as u16;
        ids.entry(word).or_insert(next).to_le_bytes()
    };
    words.filter(|&word| word != b" ").flat_map(id).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flat_forms_keep_records_and_words_apart() {
        assert_eq!(flatten(b">a\nAC\ngt\r\n>empty\n>b\nN"), b"ACGT\n\nN");
        assert_eq!(tokenize(b"to be, to"), [0, 0, 1, 0, 2, 0, 0, 0]);
    }
}
