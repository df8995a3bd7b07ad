//! After `remove`, an index is as if it had been built without the documents.

use coverdex::{ErrorKind, Input, InputOptions, MemoryStorage, Sampling, Symbols};
use datasets::Recipe;

use super::publishing::interrupt_add;
use super::{INDEX, files, open, probes, sound_answers, tiny, verify};

type Named = (String, Symbols);

fn input(documents: &[Named]) -> Input<'_> {
    Input::named(documents.iter().cloned().map(Ok))
}

#[test]
fn the_folder_holds_just_the_segments_that_the_other_documents_make() {
    for seed in 0..12 {
        let (mut random, disk) = (fastrand::Rng::with_seed(seed), MemoryStorage::new());
        let sigma = [2, 4, 200][seed as usize % 3];
        let mut texts: Vec<_> = (0..7)
            .map(|at| Recipe::Random { sigma }.bytes(random.usize(1..200), seed + at))
            .collect();
        texts[seed as usize % 7].clear();
        let tokens: Vec<Vec<u32>> =
            texts.iter().map(|text| text.iter().map(|&it| 300 * u32::from(it)).collect()).collect();
        let (symbols, probes): (Vec<Symbols>, _) = match seed % 4 {
            3 => (tokens.iter().map(|it| it.clone().into()).collect(), probes(&tokens, 6, seed)),
            _ => (texts.iter().map(|it| it.clone().into()).collect(), probes(&texts, 6, seed)),
        };
        let documents: Vec<Named> = (0..).map(|at| format!("d{at}")).zip(symbols).collect();
        let mut options = InputOptions::default();
        options.ignore_case = seed % 4 == 2;
        let builders = [0, 1, 2].map(|r| {
            let builder = tiny(&disk).sampling(Sampling::Fixed(r + 1)).fast_locate(random.bool());
            builder.input_options(options.clone())
        });
        let parts = [&documents[..1], &documents[1..4], &documents[4..]];
        builders[0].build(input(parts[0]), INDEX).unwrap();
        (1..3).for_each(|at| drop(builders[at].add(input(parts[at]), INDEX).unwrap()));
        let before = files(&disk, INDEX);

        let mut names: Vec<_> = documents.iter().map(|document| &document.0).collect();
        random.shuffle(&mut names);
        names.truncate(random.usize(1..7));
        names.push(names[0]);
        assert!(tiny(&disk).remove(&names, INDEX).unwrap().warnings.is_empty());

        let (after, mut is_first) = (files(&disk, INDEX), true);
        for (number, (builder, part)) in builders.iter().zip(parts).enumerate() {
            let kept: Vec<_> = part.iter().filter(|it| !names.contains(&&it.0)).cloned().collect();
            let text = std::path::PathBuf::from(format!("segment-{number}/text"));
            assert_eq!(after.get(&text), before.get(&text).filter(|_| kept.len() == part.len()));
            if !kept.is_empty() && std::mem::take(&mut is_first) {
                builder.build(input(&kept), "expected").unwrap();
            } else if !kept.is_empty() {
                builder.add(input(&kept), "expected").unwrap();
            }
        }
        // The manifest comes first, and differs in the segments' numbers.
        let sections = |path| {
            let mut sections: Vec<_> = files(&disk, path).into_values().skip(1).collect();
            sections.sort();
            sections
        };
        assert!(sections(INDEX) == sections("expected"), "seed {seed}");
        let answers = |path| sound_answers(&open(&disk, path).unwrap(), &probes);
        assert_eq!(answers(INDEX), answers("expected"), "seed {seed}");
    }
}

#[test]
fn an_index_can_be_emptied_and_filled_again() {
    let disk = MemoryStorage::new();
    tiny(&disk).build(Input::documents(["red fox"]), INDEX).unwrap();
    tiny(&disk).add(Input::documents(["grey owl"]), INDEX).unwrap();
    let info = tiny(&disk).remove(["#1", "#0"], INDEX).unwrap().info;
    assert_eq!((info.documents, info.segments.len()), (0, 1));
    assert!(verify(&disk, INDEX).unwrap().damage.is_empty());
    tiny(&disk).add(Input::documents(["red kite"]), INDEX).unwrap();
    assert_eq!(open(&disk, INDEX).unwrap().count("red").unwrap(), 1);
}

#[test]
fn a_bad_name_changes_nothing_and_a_good_one_clears_unfinished_work() {
    let disk = MemoryStorage::new();
    tiny(&disk).build(Input::documents(["red fox", "wren"]), INDEX).unwrap();
    tiny(&disk).add(Input::documents(["grey owl"]), INDEX).unwrap();
    interrupt_add(&disk);
    let before = files(&disk, "");
    let refusal = |names: &[&str]| tiny(&disk).remove(names, INDEX).unwrap_err().kind();
    assert_eq!(refusal(&["1", "nosuch"]), ErrorKind::NotFound);
    assert_eq!(refusal(&["1", "0"]), ErrorKind::InvalidArgument);
    assert_eq!(refusal(&["1"; 600]), ErrorKind::InvalidArgument);
    tiny(&disk).remove([""; 0], INDEX).unwrap();
    assert!(files(&disk, "") == before);

    let warnings = tiny(&disk).remove(["1"], INDEX).unwrap().warnings;
    assert!(warnings[0].contains("unfinished build"), "{warnings:?}");
    assert_eq!(coverdex::Storage::list(&disk, INDEX.as_ref()).unwrap().len(), 3);
}
