//! A server on a free port of loopback, and just enough of an HTTP client.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::thread::JoinHandle;
use std::time::Duration;

use coverdex::{Builder, Cancellation, Input, ServeOptions, Server, Symbols};
use serde_json::Value;
use tempfile::TempDir;

/// No reply takes this long, however busy the machine.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Served {
    pub client: Client,
    pub folder: TempDir,
    stop: Cancellation,
    thread: Option<JoinHandle<coverdex::Result<()>>>,
}

impl Served {
    pub fn new<D: Into<Symbols> + Clone>(
        documents: &[D],
        choose: impl FnOnce(&mut ServeOptions),
    ) -> Self {
        let (folder, mut options) = (TempDir::new().unwrap(), ServeOptions::default());
        let builder = Builder::new().memory(64 << 20);
        builder.build(Input::documents(documents.iter().cloned()), folder.path()).unwrap();
        options.listen.set_port(0);
        options.time_limit = PATIENCE;
        choose(&mut options);
        let (server, stop) = (Server::bind(folder.path(), &options).unwrap(), Cancellation::new());
        let (client, switch) = (Client(server.address()), stop.clone());
        Self { client, folder, stop, thread: Some(std::thread::spawn(move || server.run(&switch))) }
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.stop.cancel();
        self.thread.take().unwrap().join().unwrap().unwrap();
    }
}

#[derive(Clone, Copy)]
pub struct Client(pub SocketAddr);

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub head: String,
    pub json: Value,
}

impl Client {
    pub fn send(self, bytes: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.0).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(bytes.as_bytes()).unwrap();
        stream
    }

    /// Sends a request, and leaves its reply unread. Each of `headers` ends in CRLF.
    pub fn start(self, line: &str, headers: &str, body: &str) -> TcpStream {
        let host = if headers.contains("Host:") { "" } else { "Host: localhost\r\n" };
        let rest = format!("Connection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        self.send(&format!("{line} HTTP/1.1\r\n{host}{headers}{rest}"))
    }

    pub fn get(self, path: &str, headers: &str) -> Reply {
        finish(self.start(&format!("GET {path}"), headers, ""))
    }

    pub fn post(self, name: &str, body: Value) -> Reply {
        finish(self.start(&format!("POST /v1/{name}"), "", &body.to_string()))
    }

    #[track_caller]
    pub fn ok(self, name: &str, body: Value) -> Value {
        let reply = self.post(name, body);
        assert_eq!(reply.status, 200, "{}", reply.json);
        reply.json
    }

    /// Waits until so many queries are running or waiting.
    #[track_caller]
    pub fn wait_for_queries(self, count: u64) {
        let step = Duration::from_millis(10);
        for _ in 0..3000 {
            if self.get("/v1/health", "").json["queries"] == count {
                return;
            }
            std::thread::sleep(step);
        }
        panic!("the server never had {count} queries");
    }
}

pub fn finish(mut stream: TcpStream) -> Reply {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    let (head, body) = text.split_once("\r\n\r\n").unwrap();
    let status = head.split(' ').nth(1).unwrap().parse().unwrap();
    Reply { status, head: head.to_owned(), json: serde_json::from_str(body).unwrap_or_default() }
}
