//! Small indexes on any storage, and all that can be asked of them. The fuzz targets share it.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use coverdex::{
    Builder, Index, OpenOptions, QueryOptions, Result, Storage, Strategy, Symbols, Verification,
    lab,
};
use datasets::Recipe;

pub const INDEX: &str = "index";

/// Every file under a folder, by its path within it.
pub type Files = BTreeMap<PathBuf, Vec<u8>>;

/// A text with long repeats, so that every phase of the sort has work.
pub fn repetitive(len: usize, seed: u64) -> Vec<u8> {
    let half: Vec<u8> = Recipe::Dna.bytes(len / 2, seed);
    [&half[..], b"x", &half[..]].concat()
}

/// Lines of a few words, which are stored as phrases once they fill some blocks.
pub fn wordy(len: usize, seed: u64) -> Vec<u8> {
    let words = ["The red fox ", "a grey owl\n", "saw no wren, ", "and the stoat\n", "Kites fly "];
    let mut random = fastrand::Rng::with_seed(seed);
    let words = std::iter::repeat_with(|| words[random.usize(..words.len())]);
    words.flat_map(str::bytes).take(len).collect()
}

/// A builder that goes to the disk for everything, and does the same I/O on every run.
pub fn tiny(storage: &(impl Storage + Clone + 'static)) -> Builder {
    let builder = Builder::new().storage(Arc::new(storage.clone()));
    lab::exact_memory(builder.block_size(512).memory(32 << 10).threads(1))
}

pub fn options(storage: &(impl Storage + Clone + 'static)) -> OpenOptions {
    let mut options = OpenOptions::default();
    options.storage = Some(Arc::new(storage.clone()));
    options
}

pub fn open(storage: &(impl Storage + Clone + 'static), path: impl AsRef<Path>) -> Result<Index> {
    Index::open_with(path, &options(storage))
}

pub fn verify(
    storage: &(impl Storage + Clone + 'static),
    path: impl AsRef<Path>,
) -> Result<Verification> {
    Index::verify(path, &options(storage), |_| Ok(()))
}

/// An empty folder, or a link that leads nowhere, shows as an empty file.
pub fn files(storage: &dyn Storage, folder: impl AsRef<Path>) -> Files {
    let mut found = Files::new();
    for name in storage.list(folder.as_ref()).unwrap_or_default() {
        let path = folder.as_ref().join(&name);
        match storage.list(&path) {
            Ok(names) if names.is_empty() => drop(found.insert(name.into(), Vec::new())),
            Ok(_) => {
                let inside = files(storage, path).into_iter();
                found.extend(inside.map(|(path, bytes)| (Path::new(&name).join(path), bytes)));
            }
            Err(_) if storage.open(&path).is_err_and(|it| it.kind() == ErrorKind::NotFound) => {
                found.insert(name.into(), Vec::new());
            }
            Err(_) => {
                let file = storage.open(&path).unwrap();
                let mut bytes = vec![0; file.size().unwrap() as usize];
                file.read_at(0, &mut bytes).unwrap();
                found.insert(name.into(), bytes);
            }
        }
    }
    found
}

pub fn put(storage: &dyn Storage, path: impl AsRef<Path>, bytes: &[u8]) {
    storage.create(path.as_ref()).unwrap().write_at(0, bytes).unwrap();
}

/// Pieces of the documents, short and long, and some with a symbol changed.
pub fn probes<S: Copy>(documents: &[Vec<S>], count: usize, seed: u64) -> Vec<Symbols>
where
    Vec<S>: Into<Symbols>,
{
    let mut random = fastrand::Rng::with_seed(seed);
    let documents: Vec<_> = documents.iter().filter(|document| !document.is_empty()).collect();
    let probe = |number: usize| {
        let document = documents[random.usize(..documents.len())];
        let start = random.usize(..document.len());
        let len = [3, 5, 9, 25, 90][number % 5].min(document.len() - start);
        let mut probe = document[start..start + len].to_vec();
        if number % 3 == 2 {
            probe[len / 2] = document[random.usize(..document.len())];
        }
        probe.into()
    };
    (0..count).map(probe).collect()
}

/// The answer to every kind of query, each as a line.
pub fn answers(index: &Index, probes: &[Symbols]) -> Vec<Result<String>> {
    let mut answers = Vec::new();
    for probe in probes {
        for strategy in [Strategy::Auto, Strategy::Descend, Strategy::Jump] {
            let mut options = QueryOptions::default();
            options.strategy = strategy;
            answers.push(index.count_with(probe, &options).map(|count| format!("count {count}")));
        }
        let place = |hit: coverdex::Hit| format!(" {}:{}", hit.document, hit.start);
        let hits = index.locate(probe).and_then(|hits| hits.map(|hit| hit.map(place)).collect());
        answers.push(hits.map(|hits: String| format!("locate{hits}")));
        let span =
            |found: coverdex::Match| format!(" {}-{}x{}", found.start, found.end, found.count);
        let spans = index.matches(probe, 4).and_then(|all| all.map(|it| it.map(span)).collect());
        answers.push(spans.map(|spans: String| format!("match{spans}")));
    }
    for number in 0..index.document_count().min(40) {
        answers.push(index.document(number).and_then(|document| {
            let text = format!("{:?}", index.extract(number, 0..document.len)?);
            let (len, half) = (document.len, document.len / 2 + 1);
            let lce = if half < len { index.lce((number, 0), (number, half))? } else { 0 };
            let found = index.find_document(&document.name)?;
            let (name, digest) = (document.name.escape_ascii(), crc32fast::hash(text.as_bytes()));
            Ok(format!("document {found} {name}: {len} symbols, digest {digest:08x}, lce {lce}"))
        }));
    }
    answers
}
