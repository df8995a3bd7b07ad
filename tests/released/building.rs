//! `Builder`, and what it takes and returns.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use coverdex::{
    BlockCounts, Builder, Error, ErrorKind, Estimate, Index, Info, Input, IoStats, OpenOptions,
    PhaseStats, Progress, Report, Sampling, SegmentInfo, SymbolKind, Verification,
};

use super::{Folder, Outcome, TIDES, builder, spans};

#[test]
fn a_build_reports_what_it_made() -> Outcome {
    let folder = Folder::new();
    let builder = builder().sampling(Sampling::Fixed(2)).block_size(1024).fast_locate(true);
    let Report { info, io, warnings, resumed_after, .. } =
        builder.build(Input::documents(TIDES), folder.path("index"))?;
    let _: Vec<String> = warnings;
    assert_eq!(resumed_after, None::<&'static str>);
    assert_eq!(Index::open(folder.path("index"))?.info(), info);

    let Info { format_version, kind, ignore_case, documents, symbols, block_size, .. } = info;
    assert_eq!((kind, ignore_case), (SymbolKind::Byte, false));
    assert_eq!((documents, symbols, block_size), (2_u64, 43_u64, 1024_usize));
    assert_eq!((info.shard, info.shard_set), (None::<(u32, u32)>, None::<String>));
    let _: (u32, u64, BTreeMap<String, u64>) = (format_version, info.bytes, info.structures);

    let segments: Vec<SegmentInfo> = info.segments;
    assert_eq!(segments.len(), 1);
    let SegmentInfo { documents, symbols, cover, code_bits, samples, fast_locate, bytes, .. } =
        segments[0];
    assert_eq!((documents, symbols, cover, fast_locate), (2_u64, 43_u64, 2_u32, true));
    let _: (u32, u64, u64) = (code_bits, samples, bytes);

    let IoStats { block_size, blocks_read, blocks_written, read_rounds, peak_disk_bytes, .. } = io;
    let _: (usize, [u64; 3]) = (block_size, [blocks_read, read_rounds, peak_disk_bytes]);
    let _: BTreeMap<String, BlockCounts> = io.structures;
    let (phases, mut written): (Vec<PhaseStats>, u64) = (io.phases, 0);
    for PhaseStats { phase, total, structures, .. } in phases {
        let BlockCounts { blocks_read, blocks_written, .. } = total;
        let _: (String, BTreeMap<String, BlockCounts>, u64) = (phase, structures, blocks_read);
        written += blocks_written;
    }
    assert!(written > 0 && written == blocks_written);
    Ok(())
}

#[test]
fn no_setting_changes_an_answer() -> Outcome {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("scratch"))?;
    assert_eq!(Sampling::default(), Sampling::Auto);
    let builders = [
        Builder::default(),
        builder().sampling(Sampling::Auto).memory(16 << 20).block_size(512),
        builder().sampling(Sampling::Fixed(0)).threads(2).block_size(64 << 10),
        builder().sampling(Sampling::Fixed(12)).fast_locate(false),
        builder().sampling(Sampling::FastestBuild).tmp(folder.path("scratch")),
        builder().sampling(Sampling::FastestQuery).direct_io(true),
    ];
    for builder in builders {
        builder.force(true).build(Input::documents(TIDES), folder.path("index"))?;
        let hits = Index::open(folder.path("index"))?.locate("tide")?;
        assert_eq!(spans(hits)?, [(0, 4, 8), (0, 20, 24), (1, 9, 13)]);
    }
    Ok(())
}

#[test]
fn a_plan_writes_nothing() -> Outcome {
    let folder = Folder::new();
    let input = Input::paths([folder.write("a.txt", TIDES[0])]);
    let plan: Estimate = builder().plan(input, folder.path("index"))?;
    let _: [u64; 4] = [plan.memory_bytes, plan.symbols, plan.index_bytes, plan.peak_disk_bytes];
    let _: Option<u64> = plan.free_disk_bytes;
    assert_eq!(plan.threads, 1_usize);
    assert!(!folder.path("index").exists());
    Ok(())
}

#[test]
fn an_index_grows_and_is_compacted() -> Outcome {
    let folder = Folder::new();
    let before = folder.index(Input::named([Ok(("first", TIDES[0]))]))?;
    let added = Input::named([Ok((b"second".to_vec(), TIDES[1].to_owned()))]);
    assert_eq!(builder().add(added, folder.path("index"))?.info.segments.len(), 2);
    let grown = Index::open(folder.path("index"))?;
    assert_eq!(builder().compact(folder.path("index"))?.info.segments.len(), 1);
    assert_eq!(before.count("tide")?, 2);
    for index in [grown, Index::open(folder.path("index"))?] {
        assert_eq!((index.count("tide")?, index.find_document("second")?), (3, 1));
    }
    Ok(())
}

#[test]
fn shards_are_joined() -> Outcome {
    let folder = Folder::new();
    let files = [folder.write("a.txt", TIDES[0]), folder.write("b.txt", TIDES[1])];
    let shards = [folder.path("one"), folder.path("zero")];
    let one = builder().shard(1, 2).build(Input::paths(&files), &shards[0])?.info;
    let zero = builder().shard(0, 2).build(Input::paths(&files), &shards[1])?.info;
    assert_eq!((zero.shard, one.shard), (Some((0, 2)), Some((1, 2))));
    assert!(zero.shard_set.is_some() && zero.shard_set == one.shard_set);

    assert!(builder().join(&shards[..1], folder.path("half")).is_err());
    assert_eq!(builder().join(&shards, folder.path("index"))?.info.documents, 2);
    let hits = Index::open(folder.path("index"))?.locate("tide")?;
    assert_eq!(spans(hits)?, [(0, 4, 8), (0, 20, 24), (1, 9, 13)]);
    Ok(())
}

#[test]
fn a_build_is_watched_stopped_and_resumed() -> Outcome {
    let folder = Folder::new();
    let file = folder.write("a.txt", TIDES[0]);
    let (stop, seen) = (Arc::new(AtomicBool::new(true)), Arc::new(Mutex::new(Vec::new())));
    let log = Arc::clone(&seen);
    let builder = builder()
        .cancel(Arc::clone(&stop))
        .progress(move |progress: Progress| log.lock().unwrap().push(progress));

    let stopped = builder.build(Input::paths([&file]), folder.path("index"));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Interrupted);
    stop.store(false, Ordering::SeqCst);
    builder.resume(true).build(Input::paths([&file]), folder.path("index"))?;
    assert_eq!(Index::open(folder.path("index"))?.count("tide")?, 2);

    let seen = seen.lock().unwrap();
    assert!(!seen.is_empty());
    for &Progress { phase, fraction, overall, .. } in seen.iter() {
        let _: &'static str = phase;
        assert!([fraction, overall].iter().all(|part: &f64| (0.0..=1.0).contains(part)));
    }
    Ok(())
}

#[test]
fn errors_have_kinds() -> Outcome {
    let folder = Folder::new();
    let missing = Index::open(folder.path("index")).unwrap_err();
    assert_eq!(missing.kind(), ErrorKind::NotFound);
    assert!(missing.path().is_some_and(|path| path.starts_with(folder.path("index"))));

    let own = Error::new(ErrorKind::Io, "the stream broke");
    assert!(own.to_string().contains("the stream broke"));
    let _: Option<&std::io::Error> = own.io_error();
    let broken: [coverdex::Result<(&str, &str), Error>; 2] = [Ok(("a", "text")), Err(own)];
    let failed = builder().build(Input::named(broken), folder.path("broken"));
    assert_eq!(failed.unwrap_err().kind(), ErrorKind::Io);

    folder.index(Input::documents(TIDES))?;
    let again = folder.index(Input::documents(TIDES));
    assert_eq!(again.unwrap_err().kind(), ErrorKind::AlreadyExists);
    let odd = builder().block_size(1000).build(Input::documents(TIDES), folder.path("odd"));
    assert_eq!(odd.unwrap_err().kind(), ErrorKind::InvalidArgument);
    let malformed = Input::paths([folder.write("a.jsonl", "{\"text\": \"a\"}\n{\"text\n")]);
    let failed = builder().build(malformed, folder.path("malformed"));
    assert_eq!(failed.unwrap_err().kind(), ErrorKind::InvalidInput);
    let _ = [ErrorKind::Busy, ErrorKind::Corrupt, ErrorKind::Unsupported];
    Ok(())
}

#[test]
fn verification_finds_damage() -> Outcome {
    let folder = Folder::new();
    let (path, options) = (folder.path("index"), OpenOptions::default());
    builder().build(Input::documents(TIDES), &path)?;
    let Verification { damage, bytes, io, .. } = Index::verify(&path, &options, |_| Ok(()))?;
    let _: IoStats = io;
    assert!(damage.is_empty() && bytes > 0_u64);

    let stop = |_: Progress| Err(Error::new(ErrorKind::Interrupted, "enough"));
    assert_eq!(Index::verify(&path, &options, stop).unwrap_err().kind(), ErrorKind::Interrupted);

    // Whatever the files are called, those in the index's folders hold its structures.
    for segment in std::fs::read_dir(&path)? {
        for file in std::fs::read_dir(segment?.path()).into_iter().flatten() {
            let file = file?.path();
            let flipped: Vec<u8> = std::fs::read(&file)?.iter().map(|byte| !byte).collect();
            std::fs::remove_file(&file)?;
            std::fs::write(&file, flipped)?;
        }
    }
    let damage: Vec<Error> = Index::verify(&path, &options, |_| Ok(()))?.damage;
    assert!(damage.iter().any(|error| error.kind() == ErrorKind::Corrupt));
    Ok(())
}
