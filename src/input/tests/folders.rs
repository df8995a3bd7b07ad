//! Listings, shards and whole feeds.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use super::*;
use crate::Result;
use crate::build::Workspace;
use crate::text::Label;

#[derive(Debug, Default)]
struct Collected {
    coding: Coding,
    documents: Vec<(String, Vec<u8>)>,
    current: Vec<u8>,
    warnings: String,
    listing_blocks: u64,
}

impl Sink for Collected {
    fn start(&mut self, coding: Coding) {
        self.coding = coding;
    }

    fn write(&mut self, symbols: &[u8]) -> Result<()> {
        self.current.extend_from_slice(symbols);
        Ok(())
    }

    fn end(&mut self, label: &Label) -> Result<()> {
        let name = String::from_utf8_lossy(&label.name).into();
        self.documents.push((name, std::mem::take(&mut self.current)));
        Ok(())
    }
}

impl Collected {
    fn of(input: Input, options: &InputOptions) -> Result<Self> {
        let Workspace { scratch, memory, .. } = Workspace::for_tests(512, 32 << 10, 1);
        let resources = Resources { scratch: &scratch, memory, advance: &|_, _| Ok(()) };
        let mut collected = Self::default();
        collected.warnings = input.feed(options, &resources, &mut collected)?.join("\n");
        let listing = scratch.device().stats().structures.get("listing").copied();
        Ok(Self { listing_blocks: listing.unwrap_or_default().blocks_written, ..collected })
    }

    fn names(&self, root: &TempDir) -> Vec<&str> {
        let root = format!("{}/", root.path().display());
        self.documents.iter().map(|(name, _)| name.strip_prefix(&root).unwrap_or(name)).collect()
    }
}

fn tree(files: &[(impl AsRef<Path>, impl AsRef<[u8]>)]) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (path, content) in files {
        let path = root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    root
}

#[test]
fn a_listing_larger_than_memory_comes_out_in_order() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut path = |number| format!("{}/{}/{}-{number}", rng.u8(..9), rng.u8(..9), rng.u16(..));
    let mut files: Vec<_> = (0..1200).map(|number| (path(number), "")).collect();
    let root = tree(&files);
    let found = Collected::of(Input::paths([&root]), &InputOptions::default()).unwrap();
    files.sort();
    assert!(files.iter().map(|(path, _)| path).eq(found.names(&root)));
    assert!(found.listing_blocks > 500);
}

#[test]
fn folders_leave_out_links_and_the_output() {
    let root = tree(&[("z", ""), ("d/b", ""), ("d/.a", ""), ("d/index/text", "")]);
    let path = |name: &str| root.path().join(name);
    std::os::unix::fs::symlink("..", path("d/loop")).unwrap();
    std::os::unix::fs::symlink("z", path("link")).unwrap();
    let read = |paths: &[&str]| {
        let input = Input::paths(paths.iter().map(|name| path(name)));
        Collected::of(
            input.excluding(&[path("d/../d/index"), path("no")]),
            &InputOptions::default(),
        )
    };
    let found = read(&["link", "d"]).unwrap();
    assert_eq!(found.names(&root), ["link", "d/.a", "d/b"]);
    assert!(found.warnings.starts_with("symbolic links in folders, not followed: 1"));
    assert!(read(&["d/index/text"]).unwrap_err().to_string().contains("cannot lie in the index"));
    assert!(read(&["z", "gone"]).unwrap_err().to_string().contains("gone: cannot open"));
}

#[test]
fn shards_are_balanced_runs_that_make_up_the_whole() {
    let mut rng = fastrand::Rng::with_seed(2);
    let files: Vec<_> =
        (0..40).map(|name| (name.to_string(), vec![b'x'; rng.usize(..1000)])).collect();
    let (root, options) = (tree(&files), InputOptions::default());
    let whole = Collected::of(Input::paths([&root]), &options).unwrap().documents;
    let size =
        |documents: &[(String, Vec<u8>)]| documents.iter().map(|it| it.1.len()).sum::<usize>();
    for count in [1, 3, 7, 40, 45] {
        let shard = |number| Input::paths([&root]).shard(number, count).unwrap();
        let read = |number| Collected::of(shard(number), &options).unwrap().documents;
        let shards: Vec<_> = (0..count).map(read).collect();
        assert_eq!(shards.concat(), whole);
        assert!(shards.iter().all(|shard| size(shard) < size(&whole) / count as usize + 1050));
        assert_eq!(shards.iter().filter(|shard| !shard.is_empty()).count() as u64, count.min(40));
    }
    assert!(Input::paths(["-"]).shard(0, 2).unwrap().survey(&options, 1 << 20, None).is_err());
}

#[test]
fn the_stamp_follows_the_files_and_the_options() {
    let root = tree(&[("a", "one"), ("b", "two")]);
    let survey = |shard, options: &InputOptions| {
        Input::paths([&root]).shard(shard, 2).unwrap().survey(options, 1 << 20, None).unwrap()
    };
    let plain = InputOptions::default();
    let before = [survey(0, &plain), survey(1, &plain)];
    assert_eq!((before[0].listing, before[0].symbols), (before[1].listing, 3));
    assert_ne!(survey(0, &with(|it| it.ignore_case = true)).stamp, before[0].stamp);
    let touched = fs::File::options().append(true).open(root.path().join("b")).unwrap();
    touched.set_modified(std::time::UNIX_EPOCH).unwrap();
    assert_eq!(survey(0, &plain), before[0]);
    assert_ne!(survey(1, &plain).stamp, before[1].stamp);
}

#[test]
fn case_is_ignored_where_sequences_are_the_bulk() {
    let read = |root: TempDir| Collected::of(Input::paths([&root]), &InputOptions::default());
    let genomes = read(tree(&[("README", "Hi"), ("g.fa", ">s\nGGccGG")])).unwrap();
    assert!(genomes.coding.ignore_case && genomes.warnings.starts_with("other files among FASTA"));
    let code = read(tree(&[("a.fa", ">s\nGc"), ("main.c", "int main(void);")])).unwrap();
    assert!(!code.coding.ignore_case && code.warnings.contains("in which case counts"));
    let mixed = read(tree(&[("a.txt", "ab"), ("b.u16", "ab")])).unwrap_err().to_string();
    assert!(mixed.contains("b.u16: these are token ids, but the index holds text"));
}

#[test]
fn a_long_bad_record_leaves_nothing_behind() {
    let long = "ACGT".repeat(20_000);
    let fasta = format!(">a\n{long}\n>bad\n{long}\n!\n>b\nT\n");
    let root =
        tree(&[("1.fa", fasta.as_bytes()), ("2.gz", b"\x1F\x8B\x08\0\0"), ("3.fa", b">c\nG")]);
    let found = Collected::of(Input::paths([&root]), &with(|it| it.skip_bad = true)).unwrap();
    let expected = [("a", &long[..]), ("b", "T"), ("c", "G")];
    assert_eq!(found.documents, expected.map(|(name, text)| (name.into(), text.into())));
    assert!(found.warnings.contains("2.gz: the gzip data is cut off"));
    assert!(found.warnings.contains("skipped: 2"));
    let error = Collected::of(Input::paths([&root]), &InputOptions::default()).unwrap_err();
    assert!(error.to_string().contains("1.fa: line 5: '!' cannot be part of a sequence"));
}
