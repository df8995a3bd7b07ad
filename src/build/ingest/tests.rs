//! What goes in comes out, in the same bytes whatever the budget and the threads.

use fastrand::Rng;

use super::*;
use crate::input::StoredDocuments;
use crate::text::{Documents, Label, Symbols};

fn ingest(input: Input, options: &InputOptions, memory: usize, threads: usize) -> Folder {
    let (workspace, folder) = (Workspace::for_tests(512, memory, threads), Folder::in_memory(512));
    run(&workspace, &folder, &|_, _| Cover::new(2), input, options).unwrap();
    folder
}

fn content(folder: &Folder) -> Vec<(Label, Symbols)> {
    let (text, table) = (Text::open(folder).unwrap(), Documents::open(folder).unwrap());
    table.check().unwrap();
    let document = |number| Ok((table.label(number)?, text.symbols(table.span(number)?)?));
    (0..table.count()).map(document).collect::<Result<_>>().unwrap()
}

/// Checks the content, the separators, and that every way of building gives the same sections.
fn round_trip(documents: &[Symbols], options: &InputOptions) -> Folder {
    let folder = ingest(Input::documents(documents.to_vec()), options, 16 << 10, 1);
    assert!(content(&folder).iter().map(|(_, symbols)| symbols).eq(documents));
    let (text, table) = (Text::open(&folder).unwrap(), Documents::open(&folder).unwrap());
    let (mut codes, separator) = (text.all_codes(), text.shape().separator);
    let mut inside = Vec::new();
    for number in (0..table.count()).rev() {
        let span = table.span(number).unwrap();
        inside.extend(codes.drain(span.start as usize..span.end as usize));
    }
    assert!(codes.len() >= documents.len() && codes.iter().all(|&code| code == separator));
    assert_eq!(inside.contains(&separator), text.alphabet().separator_is_symbol());

    let roomy = ingest(Input::documents(documents.to_vec()), options, 4 << 20, 2);
    let stored = StoredDocuments { count: 1, folder: &|_| folder.clone(), left_out: &[] };
    let copied = ingest(Input::stored(stored), &InputOptions::default(), 32 << 10, 2);
    assert_eq!((roomy.contents(), copied.contents()), (folder.contents(), folder.contents()));
    folder
}

#[test]
fn bytes_survive_at_every_width() {
    let mut rng = Rng::with_seed(1);
    for sigma in [1, 2, 3, 4, 5, 16, 20, 63, 64, 65, 200, 255, 256] {
        for (count, len) in [(0, 0), (1, 0), (1, 9000), (3, 4000), (900, 9)] {
            let first = rng.u32(..=256 - sigma);
            let mut document = |_| {
                let len = rng.usize(len / 2..=len);
                (0..len).map(|_| (first + rng.u32(..sigma)) as u8).collect::<Vec<_>>().into()
            };
            round_trip(
                &(0..count).map(&mut document).collect::<Vec<_>>(),
                &InputOptions::default(),
            );
        }
    }
}

#[test]
fn tokens_take_the_bits_of_the_largest_id() {
    let mut rng = Rng::with_seed(2);
    for (format, largest, width) in [
        ("u16", 6, 3),
        ("u16", 50_256, 16),
        ("u16", 65_535, 17),
        ("u32", 200_000, 18),
        ("u32", u32::MAX, 32),
    ] {
        let mut document = |len| (0..len).map(|_| rng.u32(..=largest)).collect::<Vec<_>>().into();
        let documents = [document(3000), document(0), vec![largest].into(), document(77)];
        let options = InputOptions { format: format.parse().unwrap(), ..InputOptions::default() };
        assert_eq!(Text::open(&round_trip(&documents, &options)).unwrap().shape().width, width);
    }
}

#[test]
fn any_span_gets_its_case_back() {
    let mut rng = Rng::with_seed(3);
    let options = InputOptions { ignore_case: true, ..InputOptions::default() };
    for run in [1, 7, 3000] {
        let mut bytes = Vec::new();
        while bytes.len() < 20_000 {
            let letters = if rng.bool() { b"acgz@{" } else { b"ACGZ`[" };
            bytes.extend((0..rng.usize(1..=run)).map(|_| letters[rng.usize(..6)]));
        }
        let text = Text::open(&round_trip(&[bytes.clone().into()], &options)).unwrap();
        assert_eq!(
            text.alphabet().encode(b"acgz").unwrap(),
            text.alphabet().encode(b"ACGZ").unwrap()
        );
        for _ in 0..300 {
            let start = rng.usize(..19_000);
            let end = start + rng.usize(..1000);
            assert_eq!(text.symbols(start as u64..end as u64).unwrap(), bytes[start..end].into());
        }
    }
    assert!(!round_trip(&["ACGT".into()], &options).has("case"));
}

#[test]
fn a_file_of_bytes_is_read_once_and_written_once() {
    let (mut rng, file) = (Rng::with_seed(4), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, (0..508 * 1000).map(|_| rng.u8(..)).collect::<Vec<_>>()).unwrap();
    let (workspace, folder) = (Workspace::for_tests(512, 64 << 10, 1), Folder::in_memory(512));
    let input = Input::paths([file.path()]);
    run(&workspace, &folder, &|_, _| Cover::new(3), input, &InputOptions::default()).unwrap();
    let (scratch, index) = (workspace.scratch.device().stats(), folder.device().stats());
    assert_eq!(scratch.structures["input"].blocks_read, 993);
    assert_eq!((index.blocks_read, index.structures["text"].blocks_written), (0, 1002));
}

#[test]
fn stored_documents_keep_their_names_and_origins() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("part.jsonl");
    let line = |number| match number % 3 {
        0 => format!("{{\"text\":\"{number}\"}}\n"),
        _ => format!("{{\"text\":\"{number}\",\"id\":\"doc-{number}\"}}\n\n"),
    };
    std::fs::write(&path, (0..3000).map(line).collect::<String>()).unwrap();
    let first = ingest(Input::paths([&path]), &InputOptions::default(), 16 << 10, 1);
    let second = ingest(Input::documents(["given"]), &InputOptions::default(), 16 << 10, 1);
    let segments = [first.clone(), second.clone()];
    let stored = StoredDocuments {
        count: segments.len(),
        folder: &|at| segments[at].clone(),
        left_out: &[],
    };
    let both = ingest(Input::stored(stored), &InputOptions::default(), 16 << 10, 1);
    assert_eq!(content(&both), [content(&first), content(&second)].concat());

    let table = Documents::open(&both.cold()).unwrap();
    let (file, name) = (path.to_str().unwrap(), b"doc-2999".to_vec());
    assert_eq!(
        table.label(2999).unwrap(),
        Label { name, file: file.into(), line: 4999, ..Label::default() }
    );
    assert_eq!(table.named(format!("{file}:6").as_bytes(), 2).unwrap()[0].0, 3);
    let cold = both.cold();
    assert_eq!(Documents::open(&cold).unwrap().named(b"doc-1501", 2).unwrap()[0].0, 1501);
    assert!(cold.device().stats().blocks_read <= 8);
}

#[test]
fn a_stop_while_threads_repack_is_an_error_and_no_panic() {
    let documents = vec![b"ACGT".to_vec(); 40_000];
    for stop_at in [0.1, 0.5, 0.8].map(|part| READING + part * (REPACKING - READING)) {
        let watcher = move |done: f64| match done < stop_at {
            true => Ok(()),
            false => Err(crate::Error::argument("stopped")),
        };
        let Workspace { scratch, memory, .. } = Workspace::for_tests(512, 256 << 10, 3);
        let workspace = Workspace::new(scratch, memory, 3, std::sync::Arc::new(watcher));
        let (input, options) = (Input::documents(documents.clone()), InputOptions::default());
        let outcome =
            run(&workspace, &Folder::in_memory(512), &|_, _| Cover::new(2), input, &options);
        assert!(outcome.is_err_and(|error| error.to_string().contains("stopped")));
    }
}
