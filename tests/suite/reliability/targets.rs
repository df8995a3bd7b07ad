//! The fuzz targets. `fuzz/run` drives them with libFuzzer, and the tests with what that found.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use coverdex::{
    Format, Input, InputOptions, MemoryStorage, Queries, Sampling, Storage, Symbols, lab,
    parse_size, parse_tokens,
};
use datasets::Recipe;

use super::tools::{Files, INDEX, answers, files, open, probes, put, repetitive, tiny, verify};

/// Small indexes that have every kind of section between them, each with patterns to ask it.
static SPECIMENS: LazyLock<[(Files, Vec<Symbols>); 3]> = LazyLock::new(|| {
    let disk = MemoryStorage::new();
    let texts = [repetitive(1400, 1), b"Mixed Case".to_vec()];
    let mut folding = InputOptions::default();
    folding.ignore_case = true;
    tiny(&disk).input_options(folding).build(Input::documents(texts.clone()), "text").unwrap();

    let bytes = [(0..=255).collect(), Vec::new(), Recipe::Random { sigma: 3 }.bytes(2400, 2)];
    let fast = tiny(&disk).fast_locate(true).sampling(Sampling::Fixed(1));
    fast.build(Input::documents(bytes.clone()), "bytes").unwrap();

    let tokens = [(0..2100).chain(0..2100).map(|id| id % 2100 * 2_000_003).collect::<Vec<u32>>()];
    let sparse = tiny(&disk).sampling(Sampling::Fixed(7)).memory(1 << 20);
    sparse.build(Input::documents(tokens.clone()), "tokens").unwrap();
    let probes = [probes(&texts, 5, 1), probes(&bytes, 5, 2), probes(&tokens, 5, 3)];
    let mut names = ["text", "bytes", "tokens"].into_iter();
    probes.map(|probes| (files(&disk, names.next().unwrap()), probes))
});

/// Puts nonsense under valid checksums, as a faulty writer might. Answers may then be wrong, but
/// nothing may crash. `data` picks an index and a file, and then holds edits of five bytes each.
/// Tells whether `verify` objects.
pub fn index(data: &[u8]) -> bool {
    let [specimen, file, edits @ ..] = data else { return false };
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
    if let Ok(index) = open(&disk, path) {
        index.info();
        answers(&index, probes);
    }
    !verify(&disk, path).is_ok_and(|found| found.damage.is_empty())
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
