//! `Index`, and what it takes and returns.

use std::path::{Path, PathBuf};

use coverdex::{
    Document, ErrorKind, Index, Input, IoStats, Match, Matches, OpenOptions, Pattern, QueryOptions,
    Strategy, SymbolKind, Symbols,
};

use super::{Folder, Outcome, TIDES, spans};

#[test]
fn patterns_of_bytes_are_counted() -> Outcome {
    let folder = Folder::new();
    let index = folder.index(Input::documents(TIDES))?;
    assert_eq!((index.kind(), index.ignores_case()), (SymbolKind::Byte, false));
    let path: &Path = index.path();
    assert_eq!(path, folder.path("index"));

    let (string, vector, symbols) = (String::from("tide"), b"tide".to_vec(), Symbols::from("tide"));
    assert_eq!(index.count("tide")?, 3_u64);
    assert_eq!([index.count(&string)?, index.count(&vector)?, index.count(&symbols)?], [3; 3]);
    assert_eq!([index.count(b"tide")?, index.count(&vector[..])?], [3; 2]);
    assert_eq!(index.count(&Pattern::Bytes(b"tide"))?, 3);
    assert_eq!(index.count(Pattern::Passage { document: 1, span: 9..13 })?, 3);
    assert_eq!(index.count_many(["ti", "Tide", "fallstime"])?, vec![4_u64, 0, 0]);

    assert_eq!(index.count("").unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(index.count(&[1_u32]).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert!(Pattern::MAX_LEN >= 100_000_000_u64);

    let clone = index.clone();
    assert_eq!(std::thread::spawn(move || clone.count("the")).join().unwrap()?, 2);
    Ok(())
}

#[test]
fn patterns_of_tokens_are_counted() -> Outcome {
    let folder = Folder::new();
    let index = folder.index(Input::documents([vec![70_000_u32, 5, 5, 5, 9], vec![5, 5]]))?;
    assert_eq!(index.kind(), SymbolKind::U32);
    let pair = vec![5_u32, 5];
    assert_eq!([index.count(&pair)?, index.count(&pair[..])?, index.count(&[5_u32, 5])?], [3; 3]);
    assert_eq!(spans(index.locate(Pattern::Tokens(&[70_000, 5]))?)?, [(0, 0, 2)]);
    assert_eq!(index.extract(0, 3..5)?, Symbols::Tokens(vec![5, 9]));
    assert_eq!(index.count("5").unwrap_err().kind(), ErrorKind::InvalidArgument);
    Ok(())
}

#[test]
fn options_bound_a_query() -> Outcome {
    let folder = Folder::new();
    folder.index(Input::documents(TIDES))?;
    let all = [(0, 4, 8), (0, 20, 24), (1, 9, 13)];
    assert_eq!(Strategy::default(), Strategy::Auto);
    let named =
        [("auto", Strategy::Auto), ("descend", Strategy::Descend), ("jump", Strategy::Jump)];
    for (name, strategy) in named {
        assert_eq!(name.parse::<Strategy>()?, strategy);
        let mut open = OpenOptions::default();
        open.memory = Some(32_u64 << 20);
        open.direct_io = strategy == Strategy::Descend;
        open.tmp = Some::<PathBuf>(folder.path(""));
        let index = Index::open_with(folder.path("index"), &open)?;
        assert!(index.query_memory() <= 32_u64 << 20);

        let mut options = QueryOptions::default();
        assert!(options.sorted && options.limit.is_none() && options.strategy == Strategy::Auto);
        options.strategy = strategy;
        options.memory = Some(8_u64 << 20);
        options.threads = Some(2_usize);
        assert_eq!(index.count_with("the tide rises, the tide", &options)?, 1);
        assert_eq!(index.count_many_with(["tide", "ebb"], &options)?, [3, 0]);
        assert_eq!(spans(index.locate_with("tide", &options)?)?, all);

        options.sorted = false;
        let mut unsorted = spans(index.locate_with("tide", &options)?)?;
        unsorted.sort();
        assert_eq!(unsorted, all);

        options.limit = Some(2_u64);
        let some = spans(index.locate_with("tide", &options)?)?;
        assert!(some.len() == 2 && some[0] != some[1] && some.iter().all(|hit| all.contains(hit)));
        assert_eq!(index.count_with("tide", &options)?, 3);

        let io: IoStats = index.io_stats();
        assert!(io.blocks_read > 0);
    }
    assert_eq!("guess".parse::<Strategy>().unwrap_err().kind(), ErrorKind::InvalidArgument);
    Ok(())
}

#[test]
fn hits_and_matches_outlive_their_index() -> Outcome {
    let folder = Folder::new();
    let index = folder.index(Input::documents(TIDES))?;
    let hits = index.locate(&String::from("falls"))?;
    let matches: Matches<'static> = index.matches("a tide falls in time and", 5)?;
    assert_eq!(index.matches("tide", 0).unwrap_err().kind(), ErrorKind::InvalidArgument);
    drop(index);

    assert_eq!(spans(hits)?, [(0, 25, 30)]);
    let mut found: Vec<[u64; 5]> = Vec::new();
    for span in matches {
        let Match { start, end, count, document, offset, .. } = span?;
        found.push([start, end, count, document, offset]);
    }
    assert_eq!(found, [[1, 12, 1, 0, 19], [16, 24, 1, 1, 0]]);
    Ok(())
}

#[test]
fn documents_are_named_and_read() -> Outcome {
    let folder = Folder::new();
    let index = folder.index(Input::documents(TIDES))?;
    assert_eq!(index.document_count(), 2_u64);
    let Document { name, len, origin, .. } = index.document(1)?;
    assert_eq!((name, len, origin), (b"1".to_vec(), 13_u64, None::<(Vec<u8>, u64)>));
    assert_eq!([index.find_document(b"1")?, index.find_document("#0")?], [1_u64, 0]);
    assert_eq!(index.find_document("nobody").unwrap_err().kind(), ErrorKind::NotFound);
    assert!(index.document(2).is_err() && index.extract(1, 0..14).is_err());

    assert_eq!(index.extract(0, 20..30)?, Symbols::Bytes(b"tide falls".to_vec()));
    assert_eq!([index.lce((0, 0), (0, 16))?, index.lce((0, 4), (1, 9))?], [9_u64, 4]);
    Ok(())
}

#[test]
fn symbols_are_bytes_or_tokens() {
    // No wildcard: this type promises that it has no other variant.
    let len = |symbols: &Symbols| match symbols {
        Symbols::Bytes(bytes) => bytes.len(),
        Symbols::Tokens(tokens) => tokens.len(),
    };
    let all: [Symbols; 5] = [
        "ab".into(),
        String::from("ab").into(),
        b"ab".to_vec().into(),
        b"ab"[..].into(),
        vec![1_u32, 2].into(),
    ];
    assert!(all.iter().all(|symbols| len(symbols) == 2 && symbols.len() == 2));
    assert!(Symbols::from("").is_empty() && !all[0].is_empty());
    assert_eq!(Pattern::from(&all[4]), Pattern::Tokens(&[1, 2]));

    let kinds = [SymbolKind::default(), SymbolKind::U16, SymbolKind::U32];
    assert_eq!(kinds.map(SymbolKind::bytes), [1_usize, 2, 4]);
}
