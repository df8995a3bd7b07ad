//! The API's answers equal the library's.

use coverdex::{Builder, Index, Input, QueryOptions};
use fastrand::Rng;
use serde_json::{Value, json};

use super::client::Served;

fn bases(rng: &mut Rng, len: usize) -> String {
    (0..len).map(|_| rng.choice(['A', 'C', 'G', 'T']).unwrap()).collect()
}

fn columns(list: &Value, names: &[&str]) -> Vec<Value> {
    let row = |item: &Value| names.iter().map(|name| item[name].clone()).collect();
    list.as_array().unwrap().iter().map(row).collect()
}

#[test]
fn every_route_agrees_with_the_library() {
    let mut rng = Rng::with_seed(1);
    let documents: Vec<String> = (0..5).map(|_| bases(&mut rng, 600)).collect();
    let served = Served::new(&documents, |_| {});
    let (client, index) = (served.client, Index::open(served.folder.path()).unwrap());
    assert_eq!(client.get("/v1/info", "").json["symbols"], 3000);
    for round in 0..12 {
        let (pattern, mut options) = (bases(&mut rng, 4 + round % 3), QueryOptions::default());
        (options.both_strands, options.mismatches) = (round % 2 == 0, u32::from(round % 3 == 2));
        let mut request = json!({"pattern": pattern, "both_strands": options.both_strands, "mismatches": options.mismatches});
        let count = index.count_with(&pattern, &options).unwrap();
        assert_eq!(client.ok("count", request.clone()), json!({"count": count}));

        let hits = index.locate_with(&pattern, &options).unwrap().map(Result::unwrap);
        let expected: Vec<Value> =
            hits.map(|hit| json!([hit.document, hit.start, hit.end])).collect();
        for sorted in [true, false] {
            (request["limit"], request["offset"], request["sorted"]) =
                (json!(7), json!(0), json!(sorted));
            let mut paged = Vec::new();
            while !request["offset"].is_null() {
                let mut reply = client.ok("locate", request.clone());
                paged.extend(columns(&reply["hits"], &["document", "start", "end"]));
                request["offset"] = reply["next_offset"].take();
            }
            if !sorted {
                paged.sort_by_key(|hit| (hit[0].as_u64(), hit[1].as_u64()));
            }
            assert_eq!(paged, expected);
        }

        let query = bases(&mut rng, 60);
        let spans = index.matches(&query, 6).unwrap().map(Result::unwrap);
        let expected: Vec<Value> = spans.map(|it| json!([it.start, it.end, it.count])).collect();
        let reply = client.ok("match", json!({"query": query, "min_len": 6, "highlight": true}));
        assert_eq!(columns(&reply["spans"], &["start", "end", "count"]), expected);
        assert_eq!(reply["covered"], index.overlap(&query, 6).unwrap().covered);
        let pieces = reply["pieces"].as_array().unwrap().iter();
        assert_eq!(pieces.map(|piece| piece["text"].as_str().unwrap()).collect::<String>(), query);

        let expected: Vec<Value> =
            index.next(&pattern).unwrap().symbols.iter().map(|it| json!(it)).collect();
        assert_eq!(
            columns(&client.ok("next", json!({"pattern": pattern}))["next"], &["id", "count"]),
            expected
        );

        let patterns = [pattern, bases(&mut rng, 4)];
        let found = index.docs(&patterns).unwrap().map(Result::unwrap);
        let expected: Vec<Value> = found.map(|it| json!([it.documents.start, it.counts])).collect();
        let reply = client.ok("docs", json!({"patterns": patterns}));
        assert_eq!(columns(&reply["documents"], &["document", "counts"]), expected);
        let counts = index.count_many(&patterns).unwrap();
        assert_eq!(client.ok("count", json!({"patterns": patterns})), json!({"counts": counts}));
    }
    let reply = client.ok("extract", json!({"document": 3, "start": 10, "end": 50}));
    assert_eq!(reply["text"], documents[3][10..50]);
}

#[test]
fn text_comes_in_whole_characters_and_tokens_as_arrays() {
    let served = Served::new(&["日本語 cat 語"], |_| {});
    let reply = served.client.ok("locate", json!({"pattern": "cat", "context": 2}));
    assert_eq!(
        columns(&reply["hits"], &["before", "text", "after"]),
        [json!(["語 ", "cat", " 語"])]
    );
    let reply =
        served.client.ok("match", json!({"query": "誠 cat 誠", "min_len": 5, "highlight": true}));
    assert!(!reply["pieces"].to_string().contains('\u{fffd}'), "{reply}");

    let served = Served::new(&[vec![464_u32, 3290, 318]], |_| {});
    let reply = served.client.ok("count", json!({"patterns": [[3290, 318], "464 3290", [7]]}));
    assert_eq!(reply["counts"], json!([1, 1, 0]));
    assert_eq!(
        served.client.ok("extract", json!({"document": "#0"}))["text"],
        json!([464, 3290, 318])
    );
}

#[test]
fn a_change_of_the_index_shows_in_the_very_next_answer() {
    let served = Served::new(&["red fox"], |options| options.memory = Some(64 << 20));
    let (path, builder) = (served.folder.path(), Builder::new().memory(64 << 20));
    let count = || served.client.ok("count", json!({"pattern": "red"}))["count"].take();
    assert_eq!(count(), 1);
    builder.add(Input::named([Ok(("hen", "red hen"))]), path).unwrap();
    assert_eq!(count(), 2);
    builder.compact(path).unwrap();
    assert_eq!(count(), 2);
    builder.remove(["hen"], path).unwrap();
    assert_eq!(count(), 1);
}
