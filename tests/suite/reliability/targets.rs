//! The fuzz targets. `fuzz/run` drives them with libFuzzer, and the tests with what that found.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use coverdex::{
    Builder, ErrorKind, Format, Index, Input, InputOptions, LineFinder, MemoryStorage, Queries,
    Sampling, Storage, Symbols, lab, parse_size, parse_tokens,
};
use datasets::Recipe;

use super::tools::{
    Files, INDEX, answers, files, open, probes, put, repetitive, tiny, verify, wordy,
};

/// An index, and patterns to ask it.
type Specimen = (Files, Vec<Symbols>);

fn specimen<S: Copy>(options: impl Fn(Builder) -> Builder, documents: &[Vec<S>]) -> Specimen
where
    Vec<S>: Into<Symbols>,
{
    let disk = MemoryStorage::new();
    options(tiny(&disk).memory(1 << 20))
        .build(Input::documents(documents.to_vec()), INDEX)
        .unwrap();
    (files(&disk, INDEX), probes(documents, 5, documents[0].len() as u64))
}

/// Small indexes that have every kind of section between them, in every encoding.
static SPECIMENS: LazyLock<[Specimen; 7]> = LazyLock::new(|| {
    let mut folding = InputOptions::default();
    folding.ignore_case = true;
    let texts = [repetitive(1400, 1), b"Mixed Case".to_vec()];
    let bytes = [(0..=255).collect(), Vec::new(), Recipe::Random { sigma: 3 }.bytes(2400, 2)];
    let tokens = [(0..2100).chain(0..2100).map(|id| id % 2100 * 2_000_003).collect::<Vec<u32>>()];
    let gapped = [repetitive(6000, 6), vec![b'N'; 4000], b"RYKACGT".to_vec()].concat();
    let cover = |r| move |builder: Builder| builder.sampling(Sampling::Fixed(r));
    [
        specimen(|builder| builder.input_options(folding.clone()), &texts),
        specimen(|builder| cover(1)(builder).fast_locate(true), &bytes),
        specimen(cover(7), &tokens),
        specimen(|builder| cover(1)(builder).compress(false), &texts),
        // Phrases with line counts, phrases of widened codes, and bases.
        specimen(cover(7), &[wordy(16_400, 3), (0..=255).collect()]),
        specimen(cover(3), &[wordy(4500, 4)]),
        specimen(cover(5), &[gapped]),
    ]
});

/// The index target runs `verify` and every query on one input in so many.
const THOROUGH_EVERY: u32 = 64;

/// Asks a [forged] index every query, and tells whether `verify` objects.
pub fn index(data: &[u8]) -> bool {
    let Some((disk, probes)) = forged(data) else { return false };
    if let Ok(index) = open(&disk, INDEX) {
        index.info();
        answers(&index, probes);
    }
    !verify(&disk, INDEX).is_ok_and(|found| found.damage.is_empty())
}

/// What the fuzzer runs: mostly one query, which a hash of `data` picks, and now and then
/// [`index`]. Tells whether damage was reported.
pub fn index_briefly(data: &[u8]) -> bool {
    let mut random = fastrand::Rng::with_seed(crc32fast::hash(data).into());
    if random.u32(..THOROUGH_EVERY) == 0 {
        return index(data);
    }
    let Some((disk, probes)) = forged(data) else { return false };
    let ask = |index: Index| {
        let (probe, at) = (&probes[random.usize(..probes.len())], random.u64(..200));
        match random.u8(..6) {
            0 => index.locate(probe)?.take(20).try_for_each(|hit| hit.map(drop)),
            1 => index.extract(0, at..at + random.u64(..700)).map(drop),
            2 => index.lce((0, at), (0, at + 701)).map(drop),
            3 => LineFinder::new(&index)?.line_at(0, 82 * at).map(drop),
            _ => index.count(probe).map(drop),
        }
    };
    open(&disk, INDEX).and_then(ask).is_err_and(|error| error.kind() == ErrorKind::Corrupt)
}

/// Puts nonsense under valid checksums, as a faulty writer might. Answers may then be wrong, but
/// nothing may crash. `data` picks an index and a file, and then holds edits of five bytes each.
fn forged(data: &[u8]) -> Option<(MemoryStorage, &'static [Symbols])> {
    let [specimen, file, edits @ ..] = data else { return None };
    let (sound, probes) = &SPECIMENS[usize::from(*specimen) % SPECIMENS.len()];
    let (disk, path) = (MemoryStorage::new(), Path::new(INDEX));
    disk.create_folder(path).and_then(|()| disk.create_folder(&path.join("segment-0"))).unwrap();
    sound.iter().for_each(|(name, bytes)| put(&disk, path.join(name), bytes));
    let mut edit = |parameters: &mut [u64], bytes: &mut [u8]| {
        for &[kind, low, high, value, len] in edits.as_chunks().0 {
            let at = usize::from(u16::from_le_bytes([low, high]));
            let run = bytes.len().max(1);
            let run = bytes.iter_mut().skip(at % run).take(usize::from(len % 16) + 1);
            match (kind % 8, parameters.get_mut(at % parameters.len().max(1))) {
                (0, Some(parameter)) => *parameter ^= u64::from(value) << (len % 64),
                (1..4, _) => run.for_each(|byte| *byte = value),
                _ => run.take(1).for_each(|byte| *byte ^= value),
            }
        }
    };
    lab::forge(Arc::new(disk.clone()), path, usize::from(*file), &mut edit).unwrap();
    Some((disk, probes))
}

/// Reads the rest of `data` as a file, with the name and options that its first three bytes pick.
/// What is read must not depend on the size of the buffers. Tells whether a record was read.
pub fn parsers(data: &[u8]) -> bool {
    let [format, name, flags, file @ ..] = data else { return false };
    use Format::{Auto, Fasta, Fastq, Jsonl, Raw, Text, U16, U32};
    let formats = [Auto, Auto, Auto, Text, Raw, Fasta, Fastq, Jsonl, U16, U32];
    let names = ["a", "a.fa", "a.fq", "a.jsonl", "a.json", "a.npy", "a.txt", "a.u16"];
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let mut options = InputOptions::default();
    options.format = formats[usize::from(*format) % formats.len()];
    options.skip_bad = flag(0);
    options.field = flag(1).then(|| "a.b".to_owned());
    options.separator_token = flag(2).then_some(0);
    options.encoding = flag(3).then(|| if flag(4) { "shift_jis" } else { "utf-16le" }.to_owned());

    let _ = (parse_tokens(file), str::from_utf8(file).map(parse_size));
    let name = names[usize::from(*name) % names.len()];
    let read = |memory| {
        let records = lab::parse_file(name, file, &options, memory).ok()?;
        records.collect::<Result<Vec<_>, _>>().ok()
    };
    let (small, large) = (read(16 << 10), read(1 << 20));
    // Only the larger buffers may have room for a decompressor's window.
    assert!(small.is_none() || small == large);
    large.is_some_and(|records| !records.is_empty())
}

/// The same for tables, archives and the other formats that hold many records. The first byte picks
/// the format, and the second the options.
pub fn containers(data: &[u8]) -> bool {
    let [format, flags, file @ ..] = data else { return false };
    use Format::{Auto, Csv, Genbank, Ids, Jsonl, Megatron, Tsv, Warc};
    let formats = [Auto, Csv, Tsv, Jsonl, Warc, Genbank, Ids, Megatron];
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let mut options = InputOptions::default();
    options.format = formats[usize::from(*format) % formats.len()];
    (options.skip_bad, options.unpack) = (flag(0), flag(1));
    if options.format == Megatron {
        return megatron(file, &options);
    }
    options.fields =
        ["a", "b.*.c", "b.0"].map(String::from)[..usize::from(flags >> 2 & 3)].to_vec();
    options.separator_token = flag(4).then_some(0);
    let mut file = file.to_vec();
    if flag(5) {
        file.as_chunks_mut()
            .0
            .iter_mut()
            .filter(|block| block[257] == b'u')
            .for_each(sign_tar_header);
    }
    let name = ["a", "a.csv", "a.br", "a.lzma"][usize::from(flags >> 6)];
    let read = |memory| {
        let records = lab::parse_file(name, &file, &options, memory).ok()?;
        records.collect::<Result<Vec<_>, _>>().ok()
    };
    let (small, large) = (read(32 * 3), read(1 << 20));
    assert!(small.is_none() || small == large);
    large.is_some_and(|records| !records.is_empty())
}

/// Gives a header the checksum that a fuzzer would hardly find.
fn sign_tar_header(block: &mut [u8; 512]) {
    const CHECKSUM: std::ops::Range<usize> = 148..156;
    block[CHECKSUM].fill(b' ');
    let sum: u32 = block.iter().map(|&byte| u32::from(byte)).sum();
    block[CHECKSUM].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
}

/// Reads a few token ids with `index` as their Megatron index.
fn megatron(index: &[u8], options: &InputOptions) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let ids = folder.path().join("a.bin");
    std::fs::write(&ids, [1, 0, 0, 0, 2, 0, 0, 0]).unwrap();
    std::fs::write(ids.with_extension("idx"), index).unwrap();
    Queries::open(&ids, options).is_ok_and(|records| records.flatten().count() > 0)
}
