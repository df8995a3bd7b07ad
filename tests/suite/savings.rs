//! The screen and the shortcuts: they change no answer, and they save the reads that they are for.

use std::path::Path;
use std::sync::Arc;

use coverdex::{Builder, Index, OpenOptions, Sampling, Strategy, Symbols, lab};
use datasets::Recipe;
use fastrand::Rng;

use crate::search::{documents, with};
use crate::support::{brute_force, build, cold_reads, open, store};

/// Asks for parts of the text of each length, of which a third have a symbol changed. Returns how
/// many counts read no block of the layers.
fn agree<S: Copy + PartialEq>(rng: &mut Rng, index: &Index, documents: &[Vec<S>], r: u32) -> usize
where
    Vec<S>: Into<Symbols>,
{
    let (joined, gap, mut spared) = (documents.concat(), 4 * r as usize + 3, 0);
    for len in (1..gap + 36).chain([2, 3, 4].repeat(5)) {
        let start = if len % 8 == 0 { joined.len() - len } else { rng.usize(..joined.len() - len) };
        let mut pattern = joined[start..start + len].to_vec();
        if rng.u32(..3) == 0 {
            pattern[rng.usize(..len)] = joined[rng.usize(..joined.len())];
        }
        let (expected, pattern) = (brute_force(documents, &pattern).len() as u64, pattern.into());
        let (_, layers) = cold_reads(index, "layers", || {
            assert_eq!(index.count(&pattern).unwrap(), expected, "r {r}, {pattern:?}");
        });
        spared += usize::from((2..5).contains(&len) && expected > 64 && layers == 0);
    }
    spared
}

#[test]
fn counts_agree_with_brute_force_in_narrow_and_wide_alphabets() {
    let (mut rng, mut spared) = (Rng::with_seed(21), 0);
    for (round, sigma) in [1, 2, 3, 4, 7, 20, 40, 200, 256].into_iter().enumerate() {
        let r = [0, 1, 3, 2, 5, 12][round % 6];
        let builder = Builder::new()
            .block_size([512, 512, 512, 2048][round % 4])
            .sampling(Sampling::Fixed(r));
        let bytes = documents(&mut rng, sigma, 25_000 * (r as usize + 1).min(5));
        spared += agree(&mut rng, &build(builder.clone(), &bytes), &bytes, r);
        let factor = [3, 517, 70_001, 16_777_213][round % 4];
        let widen = |bytes: &Vec<u8>| bytes.iter().map(|&byte| u32::from(byte) * factor).collect();
        let tokens: Vec<Vec<u32>> = bytes.iter().map(widen).collect();
        spared += agree(&mut rng, &build(builder, &tokens), &tokens, r);
    }
    assert!(spared > 30, "only {spared} frequent patterns were answered by a shortcut alone");
}

/// The mean blocks of counting parts of `text`, with only inner nodes cached.
fn mean_reads(index: &Index, text: &[u8], len: usize, strategy: Strategy) -> f64 {
    let reads = (0..200).map(|number| {
        let pattern = &text[number * (text.len() - len) / 200..][..len];
        let (all, inner) = cold_reads(index, "inner", || {
            assert!(index.count_with(pattern, &with(strategy)).unwrap() > 0);
        });
        all - inner
    });
    reads.sum::<u64>() as f64 / 200.0
}

#[test]
fn the_screen_spares_a_long_pattern_most_shifts() {
    // Compressed bases have a short screen too. It serves shorter patterns, from more blocks.
    let cases =
        [(4, false, 46, 8.0), (100, true, 46, 8.0), (4, true, 46, 8.0), (4, true, 25, 10.0)];
    for (sigma, compress, shortest, most) in cases {
        let text = Recipe::Random { sigma }.bytes(2_000_000, 2);
        let builder = Builder::new().sampling(Sampling::Fixed(3)).compress(compress);
        let index = build(builder, &[&text[..]]);
        for len in [shortest, 200] {
            let [auto, descend] =
                [Strategy::Auto, Strategy::Descend].map(|way| mean_reads(&index, &text, len, way));
            assert!(auto <= most && descend >= 15.0, "{auto} against {descend} at length {len}");
        }
    }
}

#[test]
fn shortcuts_spare_a_short_pattern_its_first_steps() {
    let text = Recipe::Random { sigma: 3 }.bytes(4_000_000, 3);
    let index = build(Builder::new().sampling(Sampling::Fixed(3)), &[&text[..]]);
    assert!(mean_reads(&index, &text, 3, Strategy::Auto) <= 3.1);
    let [auto, descend] =
        [Strategy::Auto, Strategy::Descend].map(|way| mean_reads(&index, &text, 8, way));
    assert!(auto <= 0.6 * descend, "{auto} against {descend}");
}

#[test]
fn verify_notices_a_wrong_bit_under_a_valid_checksum() {
    let text = Recipe::Random { sigma: 3 }.bytes(6000, 4);
    let damage = |section: &str, edit: &mut dyn FnMut(&mut [u8])| {
        let storage = store(Builder::new().block_size(512).sampling(Sampling::Fixed(1)), &[&*text]);
        let names = open(storage.clone()).info().structures.into_keys();
        let choice = names.filter(|name| name != "manifest").position(|name| name == section);
        let (path, choice) = (Path::new("index"), 1 + choice.unwrap());
        lab::forge(storage.clone(), path, choice, &mut |_, bytes| edit(bytes)).unwrap();
        let mut options = OpenOptions::default();
        options.storage = Some(storage as Arc<_>);
        format!("{:?}", Index::verify(path, &options, |_| Ok(())).unwrap().damage)
    };
    assert_eq!(damage("screen", &mut |_| ()), "[]");
    assert!(damage("screen", &mut |bytes| bytes[..64].fill(0)).contains("lacks the window"));
    assert!(damage("short-screen", &mut |bytes| bytes[..64].fill(0)).contains("lacks the window"));
    // The second string's length, and then the end of its rows in layer 0.
    assert!(damage("shortcuts", &mut |bytes| bytes[16] += 1).contains("string 1 is wrong"));
    assert!(damage("shortcuts", &mut |bytes| bytes[508 + 22] ^= 1).contains("string 1 is wrong"));
}
