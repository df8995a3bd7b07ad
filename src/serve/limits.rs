//! What one request may ask for, and how the server's memory is divided.

use std::time::Duration;

use crate::size::Size;
use crate::{Error, Result};

pub(super) const MAX_BODY_BYTES: usize = 1 << 20;
/// The hits, spans, documents or symbols of one reply.
pub(super) const MAX_RESULTS: u64 = 1000;
/// The results that paging may pass over.
pub(super) const MAX_OFFSET: u64 = 1_000_000;
/// The symbols of context on each side of a hit.
pub(super) const MAX_CONTEXT: u64 = 1000;
pub(super) const MAX_PATTERNS: usize = 10_000;
/// Those of `docs`, each of which is listed with memory of its own.
pub(super) const MAX_DOCS_PATTERNS: usize = 8;
/// The symbols of stored text, and bytes of names, in one reply.
pub(super) const MAX_REPLY_SYMBOLS: u64 = 512 << 10;

/// How long a client may take to send a request's head, and then its body.
pub(super) const READ_TIME: Duration = Duration::from_secs(10);
/// How long it may take to receive a reply.
pub(super) const WRITE_TIME: Duration = Duration::from_secs(20);

/// A request's head may take this much. So may a body or a reply, before it counts as large.
pub(super) const SMALL_BYTES: usize = 16 << 10;
/// A head, a small body, a small reply, and the state of a connection.
const CONNECTION_BYTES: usize = 4 * SMALL_BYTES;
const MAX_CONNECTIONS: usize = 1024;

const MIN_MEMORY: u64 = 48 << 20;
/// The budget that is planned with if none is given. The index is then mapped, on top of it.
const DEFAULT_MEMORY: u64 = 1 << 30;
/// The program, the runtime and the allocator's slack.
const PROCESS_BYTES: usize = 12 << 20;
/// For each thread of the slow lane: a parsed request, a reply and its JSON, the least memory of
/// a query, and a thread of the quick lane.
const WORKER_BYTES: usize = 12 << 20;
/// The least memory of a query.
pub(super) const MIN_QUERY_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    pub connections: usize,
    /// For the large bodies and replies that are on their way.
    pub buffer_bytes: usize,
    /// The threads of each lane.
    pub threads: usize,
    /// The budget of the open index.
    pub index_bytes: u64,
}

impl Budget {
    pub fn new(memory: Option<u64>, threads: usize) -> Result<Self> {
        let memory = memory.unwrap_or(DEFAULT_MEMORY);
        if memory < MIN_MEMORY {
            let message = format!("a memory budget of {} is too small", Size(memory));
            let advice = format!("the minimum for a server is {}", Size(MIN_MEMORY));
            return Err(Error::argument(message).advise(advice));
        }
        if threads == 0 {
            return Err(Error::argument("threads must be at least 1"));
        }
        let memory = usize::try_from(memory).unwrap_or(usize::MAX);
        let (connections, buffer_bytes) =
            ((memory / 8 / CONNECTION_BYTES).min(MAX_CONNECTIONS), memory / 8);
        let rest = memory - PROCESS_BYTES - connections * CONNECTION_BYTES - buffer_bytes;
        let threads = threads.min(rest * 2 / 3 / WORKER_BYTES).max(1);
        // An index spends half of its budget on a cache, and half on queries. While an older index
        // still answers some, there are two caches.
        let index_bytes = (rest - threads * WORKER_BYTES) as u64 * 2 / 3;
        Ok(Self { connections, buffer_bytes, threads, index_bytes })
    }
}
