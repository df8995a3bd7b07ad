//! Stored indexes of each kind, which every later release must still read.
//!
//! `tests/fixtures/renew` writes those of the newest format anew. A released format's never change.

use std::path::{Path, PathBuf};

use coverdex::{Builder, FileStorage, Format, Index, Input, InputOptions, Sampling, Symbols};
use datasets::Recipe;
use serde_json::{Value, json};

use super::{probes, repetitive, sound_answers, verify, wordy};
use crate::support::brute_force;

/// The first five are in every format.
const KINDS: [&str; 9] =
    ["binary", "bytes", "sequences", "u16", "u32", "phrases", "widened", "bases", "uncompressed"];
const NEWEST: u32 = 2;

pub(super) fn fixture(format: u32, kind: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}/{kind}"))
}

#[test]
fn stored_indexes_give_their_stored_answers() {
    let first = KINDS[..5].iter().map(|&kind| (1, kind));
    for (format, kind) in first.chain(KINDS.map(|kind| (NEWEST, kind))) {
        let path = fixture(format, kind);
        let stored = std::fs::read(path.with_extension("json")).unwrap();
        let stored: Value = serde_json::from_slice(&stored).unwrap();
        let probe = |symbols: &Value| {
            let symbols = symbols.as_str().unwrap().split(' ');
            match kind {
                "u16" | "u32" => Symbols::Tokens(symbols.map(|id| id.parse().unwrap()).collect()),
                _ => Symbols::Bytes(symbols.map(|byte| byte.parse().unwrap()).collect()),
            }
        };
        let probes: Vec<_> = stored["probes"].as_array().unwrap().iter().map(probe).collect();
        let damage = verify(&FileStorage::new(), &path).unwrap().damage;
        assert!(damage.is_empty(), "the stored format has changed: {damage:?}");
        let index = Index::open(&path).unwrap();
        assert_eq!(index.info().format_version, format);
        assert_eq!(json!(sound_answers(&index, &probes)), stored["answers"], "{path:?}");
    }
}

fn ids(symbols: &Symbols) -> Vec<u32> {
    match symbols {
        Symbols::Bytes(bytes) => bytes.iter().map(|&byte| byte.into()).collect(),
        Symbols::Tokens(tokens) => tokens.clone(),
    }
}

/// Builds a segment of each group of documents, and stores answers that brute force agrees with.
fn store<S: Copy>(kind: &str, builder: Builder, options: InputOptions, groups: &[&[Vec<S>]])
where
    Vec<S>: Into<Symbols>,
{
    let (path, folds) = (fixture(NEWEST, kind), options.ignore_case);
    let builder = builder.block_size(512).input_options(options);
    let _ = std::fs::remove_dir_all(&path);
    for (number, group) in groups.iter().enumerate() {
        let named =
            group.iter().zip(0..).map(|(text, at)| Ok((format!("{number}.{at}"), text.clone())));
        let write = if number == 0 { Builder::build } else { Builder::add };
        write(&builder, Input::named(named), &path).unwrap();
    }
    let (index, documents) = (Index::open(&path).unwrap(), groups.concat());
    let folded = |symbols: &Symbols| match symbols {
        Symbols::Bytes(bytes) if folds => ids(&bytes.to_ascii_lowercase().into()),
        _ => ids(symbols),
    };
    let texts: Vec<_> = documents.iter().map(|text| folded(&text.clone().into())).collect();
    let has_frames = index.info().structures.contains_key("codebook");
    assert!(has_frames || !["phrases", "widened", "bases"].contains(&kind));
    let probes = probes(&documents, 10, 1);
    for probe in &probes {
        let hits = index.locate(probe).unwrap().map(Result::unwrap);
        assert!(hits.map(|hit| (hit.document, hit.start)).eq(brute_force(&texts, &folded(probe))));
    }
    let spelled = |probe| ids(probe).iter().map(u32::to_string).collect::<Vec<_>>().join(" ");
    let stored = json!({
        "probes": probes.iter().map(spelled).collect::<Vec<_>>(),
        "answers": sound_answers(&index, &probes),
    });
    std::fs::write(path.with_extension("json"), format!("{stored:#}\n")).unwrap();
}

fn options(format: Format, ignore_case: bool) -> InputOptions {
    let mut options = InputOptions::default();
    (options.format, options.ignore_case) = (format, ignore_case);
    options
}

#[test]
#[ignore = "rewrites the fixtures, when tests/fixtures/renew runs it"]
fn renew() {
    assert!(std::env::var_os("RENEW_FIXTURES").is_some(), "run tests/fixtures/renew for this");
    let twice = |half: Vec<u32>| [&half[..], &[7], &half[..]].concat();
    let tokens = |sigma: u32, len| twice(Recipe::Random { sigma }.symbols(1).take(len).collect());

    // It has leaves enough for shortcuts.
    let (dense, coins) = (Builder::new().sampling(Sampling::Fixed(1)), Recipe::Random { sigma: 2 });
    store("binary", dense, options(Format::Auto, false), &[&[coins.bytes(7000, 1)]]);

    let every_byte = [(0..=255).collect(), tokens(256, 600).iter().map(|&id| id as u8).collect()];
    let added = [Vec::new(), b"a second segment".to_vec()];
    store("bytes", Builder::new(), options(Format::Auto, false), &[&every_byte, &added]);

    let masked = [repetitive(600, 2).to_ascii_lowercase(), b"ACGTNNNN".to_vec()].concat();
    let genomes = [[&masked[..], &masked[..]].concat(), repetitive(1500, 3)];
    store("sequences", Builder::new(), options(Format::Auto, true), &[&genomes]);

    let fast = Builder::new().fast_locate(true).sampling(Sampling::Fixed(1));
    store("u16", fast, options(Format::U16, false), &[&[tokens(50_000, 300), tokens(9, 40)]]);

    // The repeat is long enough for the LCPs that leaves keep apart.
    let sparse = Builder::new().sampling(Sampling::Fixed(5));
    let wide = tokens(1 << 16, 2300).iter().map(|id| id * 65_537).collect();
    store("u32", sparse, options(Format::U32, false), &[&[wide]]);

    // The first is long enough for line counts.
    let (auto, lines) = (|| options(Format::Auto, false), [wordy(17_000, 4), (0..=255).collect()]);
    store("phrases", Builder::new(), auto(), &[&lines]);
    store("widened", Builder::new(), auto(), &[&[wordy(8000, 5)]]);
    let gapped = [repetitive(6000, 6), vec![b'N'; 4000], b"RYKACGT".to_vec()].concat();
    store("bases", Builder::new(), auto(), &[&[gapped]]);
    store("uncompressed", Builder::new().compress(false), auto(), &[&[wordy(3000, 7)]]);
}
