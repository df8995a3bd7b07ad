//! Who is refused, and what happens past each limit.

use std::net::TcpStream;
use std::time::Duration;

use coverdex::{ErrorKind, ServeOptions, Server};
use serde_json::json;

use super::client::{Client, Served, finish};

#[test]
fn on_loopback_a_foreign_host_or_origin_is_refused() {
    let served = Served::new(&["red fox"], |_| {});
    for (headers, status) in [
        ("Host: localhost:1234\r\n", 200),
        ("Host: 127.0.0.1\r\nOrigin: http://127.0.0.1\r\n", 200),
        ("Host: [::1]:80\r\n", 200),
        ("Host: other.example\r\n", 403),
        ("Host: localhost.other.example\r\n", 403),
        ("Host: other.example@localhost\r\n", 403),
        ("Origin: http://other.example\r\n", 403),
        ("Origin: http://localhost:9\r\n", 403),
        ("Origin: null\r\n", 403),
    ] {
        for path in ["/", "/v1/info"] {
            assert_eq!(served.client.get(path, headers).status, status, "{headers}");
        }
    }
    assert!(served.client.get("/", "").head.contains("default-src 'none'"));
}

#[test]
fn another_address_needs_a_token_or_a_word() {
    let mut options = ServeOptions::default();
    options.listen = "0.0.0.0:0".parse().unwrap();
    let refusal = Server::bind("no-index", &options).unwrap_err();
    assert!(
        refusal.kind() == ErrorKind::InvalidArgument && refusal.to_string().contains("--public")
    );

    let served = Served::new(&["red fox"], |options| options.token = Some("s3cret".into()));
    for (token, status) in [("s3cret", 200), ("s3cre", 401), ("s3cret2", 401), ("", 401)] {
        let reply = served.client.get("/v1/info", &format!("Authorization: Bearer {token}\r\n"));
        assert_eq!(reply.status, status);
    }
    assert_eq!(served.client.post("count", json!({"pattern": "red"})).status, 401);
    assert_eq!(served.client.get("/", "").status, 200);

    let served = Served::new(&["red fox"], |options| options.public = true);
    assert_eq!(served.client.get("/v1/info", "Host: search.example\r\n").status, 200);
}

#[test]
fn a_bad_request_gets_its_cause_in_json() {
    let served = Served::new(&["ab".repeat(300_000)], |_| {});
    for (name, body, status, word) in [
        ("count", json!({}), 400, "pattern"),
        ("count", json!({"pattern": ""}), 400, "empty"),
        ("count", json!({"pattern": [1]}), 400, "tokens"),
        ("count", json!({"pattern": "a", "patern": 1}), 400, "patern"),
        ("count", json!({"patterns": vec!["a"; 10_001]}), 400, "limit"),
        ("locate", json!({"pattern": "a", "limit": 1001}), 400, "limit"),
        ("locate", json!({"pattern": "a", "offset": u64::MAX}), 400, "offset"),
        ("locate", json!({"pattern": "a", "limit": 1000, "context": 1000}), 400, "less at a time"),
        ("match", json!({"query": "ax".repeat(1001), "min_len": 1}), 400, "min_len"),
        ("extract", json!({"document": 0}), 400, "less at a time"),
        ("extract", json!({"document": 0, "start": 9, "end": 2}), 400, "out of range"),
        ("extract", json!({"document": "nobody"}), 404, "nobody"),
        ("extract", json!({"document": "x".repeat(5000)}), 404, "x…"),
        ("locate", json!({"pattern": "a", "limit": 0}), 400, "at least 1"),
        ("remove", json!({}), 404, "path"),
        ("info", json!({}), 405, "GET"),
    ] {
        let reply = served.client.post(name, body);
        assert_eq!(reply.status, status, "{name}: {}", reply.json);
        assert!(reply.json["error"].as_str().unwrap().contains(word), "{}", reply.json);
    }
    let head = "POST /v1/count HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1048577\r\n\r\n";
    assert_eq!(finish(served.client.send(head)).status, 413);
}

/// Many documents that `start_heavy` must look at one by one, a great many times.
fn many_documents() -> Vec<String> {
    vec!["a".repeat(200); 2000]
}

/// Starts a query that would run for minutes.
fn start_heavy(client: Client) -> TcpStream {
    let request = json!({"patterns": vec!["aaaaaaaaab"; 1000], "mismatches": 1});
    client.start("POST /v1/count", "", &request.to_string())
}

#[test]
fn heavy_queries_hold_up_no_count_and_end_when_their_clients_go() {
    let served = Served::new(&many_documents(), |options| options.threads = Some(1));
    let (client, mut heavy) = (served.client, Vec::new());
    // One runs, and 32 may wait.
    for count in 1..=33 {
        heavy.push(start_heavy(client));
        client.wait_for_queries(count);
    }
    let refusal = finish(start_heavy(client));
    assert!(refusal.status == 503 && refusal.head.contains("retry-after"), "{refusal:?}");
    assert_eq!(client.ok("count", json!({"pattern": "b"}))["count"], 0);
    drop(heavy);
    client.wait_for_queries(0);
}

#[test]
fn a_query_ends_at_the_time_limit() {
    let served =
        Served::new(&many_documents(), |options| options.time_limit = Duration::from_millis(50));
    assert_eq!(finish(start_heavy(served.client)).status, 503);
    served.client.wait_for_queries(0);
}

#[test]
fn slow_clients_hold_up_nobody_until_there_are_too_many() {
    let served = Served::new(&["red fox"], |options| options.memory = Some(48 << 20));
    let client = served.client;
    let stall =
        || client.send("POST /v1/count HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{");
    let mut stalled: Vec<_> = (0..50).map(|_| stall()).collect();
    assert_eq!(client.ok("count", json!({"pattern": "red"}))["count"], 1);
    // This budget allows 84 connections.
    stalled.extend((0..36).map(|_| stall()));
    let refusal = client.get("/v1/health", "");
    assert!(refusal.status == 503 && refusal.json["error"].is_string(), "{refusal:?}");
}
