//! Every way of reading a compressed text, against the same text stored plain.

use datasets::Recipe;
use fastrand::Rng;

use crate::ErrorKind;
use crate::build::{Workspace, ingest};
use crate::cover::Cover;
use crate::ids::Position;
use crate::input::{Input, InputOptions};
use crate::storage::Folder;
use crate::text::{Documents, Symbols, Text, check_line_counts, count_line_feeds};

const PHRASES: u32 = 1;
const BASES: u32 = 2;

fn store(documents: &[Symbols], block_size: usize, compress: bool, threads: usize) -> Folder {
    let workspace =
        Workspace::for_tests(block_size, (32 * block_size) << (5 * (threads - 1)), threads);
    let (folder, input) = (Folder::in_memory(block_size), Input::documents(documents.to_vec()));
    folder.set_compresses(compress);
    ingest::run(&workspace, &folder, &|_, _| Cover::new(2), input, &InputOptions::default())
        .unwrap();
    folder
}

fn encoding(folder: &Folder) -> u32 {
    folder.open_encoded(Text::SECTION, u32::MAX).unwrap().encoding()
}

/// The blocks of the text and of its codebook, with their headers.
fn blocks(folder: &Folder) -> u64 {
    let of = |name| folder.contents().get(name).map_or(0, |section| section.blocks + 1);
    of("text") + of("codebook")
}

/// Symbols below `sigma` in words that recur, with long repeats, runs and a stretch of noise.
fn wordy(rng: &mut Rng, sigma: u32, len: usize) -> Vec<u32> {
    let mut word = |_| (0..rng.usize(1..12)).map(|_| rng.u32(..sigma)).collect();
    let (words, mut text): (Vec<Vec<u32>>, _) = ((0..60).map(&mut word).collect(), Vec::new());
    while text.len() < len {
        match rng.u32(..40) {
            0 => text.extend(vec![rng.u32(..sigma); rng.usize(..200)]),
            1..4 => text.extend_from_within(text.len().saturating_sub(rng.usize(..150))..),
            _ => text.extend(&words[rng.usize(..words.len())]),
        }
    }
    text.splice(len / 2..len / 2, (0..1500).map(|_| rng.u32(..sigma)));
    text
}

fn bytes(symbols: Vec<u32>) -> Symbols {
    Symbols::Bytes(symbols.into_iter().map(|symbol| symbol as u8).collect())
}

/// Bases with stray `letters`, runs of the first of them, and a stretch that is all such letters.
fn genome(rng: &mut Rng, letters: &[u8], len: usize) -> Vec<u8> {
    let mut bases = Recipe::Dna.bytes(len, rng.u64(..));
    for _ in 0..len / 3000 {
        bases[rng.usize(..len)] = letters[rng.usize(..letters.len())];
        bases[rng.usize(..len - 30)..][..rng.usize(..30)].fill(letters[0]);
    }
    bases[len / 3..][..150].fill_with(|| letters[rng.usize(..letters.len())]);
    bases
}

fn assert_reads_agree(rng: &mut Rng, text: &Text, plain: &Text) {
    text.check().unwrap();
    let (len, size) = (plain.shape().len, plain.shape().bytes());
    let packed = |text: &Text, start, len| {
        let mut out = vec![1; len];
        text.read_packed(start, &mut out).map(|()| out).unwrap()
    };
    assert!(packed(text, 0, size as usize + 9) == packed(plain, 0, size as usize + 9));
    for round in 0..120 {
        let near_end = len - rng.u64(..300);
        let at = if round % 10 == 0 { near_end } else { rng.u64(..len) };
        let count = rng.usize(1..[8, 70, 300, 3000][round % 4]);
        let start = at * size / len;
        assert_eq!(packed(text, start, count), packed(plain, start, count));
        let pattern = plain.packed(at..at + count as u64).unwrap();
        assert_eq!(text.packed(at..at + count as u64).unwrap(), pattern);
        for at in [at, rng.u64(..len)].map(Position) {
            let shared = |text: &Text| text.common_bits(at, &pattern, 0..count).unwrap();
            assert_eq!(shared(text), shared(plain));
        }
    }
}

#[test]
fn frames_read_as_the_plain_text_does() {
    let rng = &mut Rng::with_seed(1);
    let cases = [
        (vec![bytes(wordy(rng, 256, 150_000)), bytes(vec![])], 1024, 8, PHRASES),
        (vec![bytes(wordy(rng, 20, 40_000))], 512, 5, PHRASES),
        (vec![Symbols::Tokens(wordy(rng, 60_000, 20_000))], 512, 16, PHRASES),
        (vec![Symbols::Tokens(wordy(rng, 2000, 20_000))], 512, 11, PHRASES),
        (vec![Symbols::Tokens(wordy(rng, 130_000, 30_000))], 4096, 17, PHRASES),
        (vec![Symbols::Tokens(wordy(rng, 1 << 29, 9000))], 512, 29, PHRASES),
        (vec![genome(rng, b"N", 70_001).into(), b"GATTACA".to_vec().into()], 512, 3, BASES),
        (vec![genome(rng, b"NRYKMSW", 150_000).into()], 2048, 4, BASES),
        (vec![genome(rng, b"NRYKMSWBDHV*-.", 60_000).into()], 512, 5, BASES),
    ];
    for (documents, block_size, width, wanted) in cases {
        let plain = Text::open(&store(&documents, block_size, false, 1)).unwrap();
        let folder = store(&documents, block_size, true, 1);
        assert_eq!((plain.shape().width, encoding(&folder)), (width, wanted));
        assert_eq!(folder.contents(), store(&documents, block_size, true, 3).contents());
        assert_reads_agree(rng, &Text::open(&folder).unwrap(), &plain);
        // The codebook is read through the cache if it has no room to be resident.
        let _taken = folder.cache().use_up_table_room();
        assert_reads_agree(rng, &Text::open(&folder).unwrap(), &plain);
    }
}

#[test]
fn a_short_comparison_reads_one_block() {
    let rng = &mut Rng::with_seed(2);
    for document in [bytes(wordy(rng, 256, 100_000)), genome(rng, b"NRY", 100_000).into()] {
        let folder = store(&[document], 1024, true, 1);
        let whole = Text::open(&folder).unwrap();
        let mut reads = 0;
        for at in (0..100).map(|_| rng.u64(..99_000)) {
            let (cold, pattern) = (folder.cold(), whole.packed(at..at + 20).unwrap());
            let text = Text::open(&cold).unwrap();
            let opening = cold.device().stats().blocks_read;
            text.common_bits(Position(at), &pattern, 0..20).unwrap();
            reads += cold.device().stats().blocks_read - opening;
        }
        assert!((100..105).contains(&reads), "{reads}");
    }
}

#[test]
fn bases_take_two_bits_and_long_runs_of_n_next_to_nothing() {
    let rng = &mut Rng::with_seed(3);
    let mut bases = genome(rng, b"NRYKMSW", 200_000);
    let without = blocks(&store(&[bases.clone().into()], 2048, true, 1));
    assert!(without <= 200_000 / 4 / 2048 + 6, "{without}");
    bases.splice(77_777..77_777, vec![b'N'; 600_000]);
    let folder = store(&[bases.clone().into()], 2048, true, 1);
    assert!(blocks(&folder) <= without + 2);
    assert!(Text::open(&folder).unwrap().symbols(0..800_000).unwrap() == bases.into());
}

#[test]
fn text_that_does_not_compress_stays_plain() {
    let rng = &mut Rng::with_seed(4);
    let noise: Vec<u8> = (0..60_000).map(|_| rng.u8(..)).collect();
    // The trials see every third piece, and those alone compress. Widened, the rest grows.
    let piece = super::TRIAL_BYTES as usize / 2;
    let token = |at: usize| if at / piece % 3 == 1 { 7 } else { rng.u32(..500) };
    let misleading = (0..48 * piece - 200).map(token).collect();
    for documents in [[noise.into()], [Symbols::Tokens(misleading)]] {
        let stored = [true, false].map(|compress| store(&documents, 4096, compress, 1));
        assert_eq!(stored[0].contents(), stored[1].contents());
    }
}

#[test]
fn nonsense_under_valid_checksums_is_damage_or_some_text() {
    let rng = &mut Rng::with_seed(5);
    let documents = [bytes(wordy(rng, 256, 20_000)), genome(rng, b"NRY", 20_000).into()];
    let mut refused = 0;
    for folder in documents.map(|document| store(&[document], 512, true, 1)) {
        for round in 0..150 {
            let name = ["text", "codebook"][round % 2];
            let section = folder.open_encoded(name, u32::MAX).unwrap();
            let mut whole = vec![0; section.blocks() as usize * section.payload()];
            section.read_bulk(0, &mut whole).unwrap();
            let (encoding, parameters) = (section.encoding(), section.parameters().to_vec());
            let rewrite = |payloads: &[u8]| {
                let writer = folder.create(name).unwrap();
                let mut out = writer.appender(0, payloads.len());
                out.write(payloads).and_then(|()| out.finish()).unwrap();
                writer.finish_encoded(encoding, &parameters).unwrap();
            };
            // The ends of a payload hold the lengths, the patches and the directory.
            let mut forged = whole.clone();
            for _ in 0..20 {
                let near_an_end = rng.usize(..whole.len() / 508) * 508 + rng.usize(500..516);
                let at = if rng.bool() { near_an_end } else { rng.usize(..) };
                forged[at % whole.len()] = rng.u8(..);
            }
            rewrite(&forged);
            let text = Text::open(&folder).unwrap();
            let reads = (0..12).map(|len| rng.u64(..19_000)..len * len * 8).collect::<Vec<_>>();
            let reads = reads.into_iter().map(|it| text.packed(it.start..it.start + it.end));
            let errors: Vec<_> = reads.filter_map(Result::err).collect();
            assert!(errors.iter().all(|error| error.kind() == ErrorKind::Corrupt));
            assert!(errors.is_empty() || text.check().is_err());
            refused += errors.len();
            rewrite(&whole);
        }
    }
    assert!(refused > 300, "{refused}");
}

#[test]
fn line_feeds_are_counted_without_a_scan() {
    let rng = &mut Rng::with_seed(6);
    let documents = [30_000, 5, 120_000].map(|len| wordy(rng, 40, len));
    for compress in [false, true] {
        let folder = store(&documents.clone().map(bytes), 512, compress, 1);
        let table = Documents::open(&folder).unwrap();
        check_line_counts(&Text::open(&folder).unwrap(), &table).unwrap();
        for number in (0..30).map(|round| round % 3) {
            let (document, first) = (&documents[number], table.span(number as u64).unwrap().start);
            let end = rng.usize(..=document.len());
            let start = rng.usize(..=end) / 4;
            let (cold, span) = (folder.cold(), first + start as u64..first + end as u64);
            let text = Text::open(&cold).unwrap();
            let opening = cold.device().stats().blocks_read;
            let expected = document[start..end].iter().filter(|&&symbol| symbol == 10).count();
            assert_eq!(count_line_feeds(&text, span).unwrap(), expected as u64);
            assert!(cold.device().stats().blocks_read - opening <= 30);
        }
    }
}
