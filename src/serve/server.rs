//! Listening, and the life of each connection.

use std::convert::Infallible;
use std::fmt;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, Semaphore, watch};
use tokio::time::{interval, sleep, timeout};

use super::current::Current;
use super::guard::Guard;
use super::lanes::Lane;
use super::limits::{Budget, READ_TIME, SMALL_BYTES, WRITE_TIME};
use super::refusal::Refusal;
use super::routes::{Routes, refuse};
use crate::index::OpenOptions;
use crate::machine::default_threads;
use crate::query::Cancellation;
use crate::{Error, Result};

const DEFAULT_PORT: u16 = 8080;
const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(10);
/// The heavy queries that may wait, for each thread.
const WAITING_PER_THREAD: usize = 32;
/// Of the connections that memory allows, one in this many is kept for telling clients to wait.
const REFUSING_SHARE: usize = 8;
/// How often the server looks whether it is to stop, and tries again after a failed `accept`.
const TICK: Duration = Duration::from_millis(50);
/// How often an idle server lets go of an index that has been replaced.
const REFRESH: Duration = Duration::from_secs(5);
/// How long the requests under way have to finish once the server is to stop.
const GRACE: Duration = Duration::from_secs(2);

/// Where a [`Server`] listens, who may ask it, and what it may use.
#[derive(Clone)]
#[non_exhaustive]
pub struct ServeOptions {
    /// The default is port 8080 of the loopback address. Any address but a loopback one needs a
    /// `token`, or `public`. Port 0 takes a free port.
    pub listen: SocketAddr,
    /// The secret that each request to the API must send as `Authorization: Bearer TOKEN`.
    pub token: Option<String>,
    /// Answers anyone who can reach the address, under any host name.
    pub public: bool,
    /// The most resident memory of the whole server. With no budget the index is mapped.
    pub memory: Option<u64>,
    /// The heavy queries that run at once. As many short counts run beside them. The default is
    /// one for each core.
    pub threads: Option<usize>,
    /// How long a query may wait and run. The default is ten seconds.
    pub time_limit: Duration,
    /// Reads past the page cache.
    pub direct_io: bool,
    /// Where a query sorts the hits that do not fit in memory.
    pub tmp: Option<PathBuf>,
}

impl Default for ServeOptions {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, DEFAULT_PORT).into(),
            token: None,
            public: false,
            memory: None,
            threads: None,
            time_limit: DEFAULT_TIME_LIMIT,
            direct_io: false,
            tmp: None,
        }
    }
}

/// It leaves out the token.
impl fmt::Debug for ServeOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ServeOptions").field("listen", &self.listen).finish_non_exhaustive()
    }
}

/// A read-only HTTP server for one index: a search page at `/`, and a JSON API under `/v1/` that
/// `/v1/openapi.json` describes. Each request sees the index as it is then.
///
/// ```
/// use coverdex::{Builder, Cancellation, Input, ServeOptions, Server};
///
/// # let folder = tempfile::tempdir()?;
/// Builder::new().build(Input::documents(["red fox"]), folder.path())?;
/// let mut options = ServeOptions::default();
/// options.listen.set_port(0);
/// let server = Server::bind(folder.path(), &options)?;
/// println!("http://{}/", server.address());
///
/// let stop = Cancellation::new();
/// stop.cancel(); // from another thread, some time later
/// server.run(&stop)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Server {
    listener: std::net::TcpListener,
    address: SocketAddr,
    routes: Arc<Routes>,
    connections: usize,
}

impl Server {
    /// Opens the index and starts to listen. Connections wait until [`Self::run`].
    pub fn bind(index: impl AsRef<Path>, options: &ServeOptions) -> Result<Self> {
        let guard = Guard::new(options.listen.ip(), options.token.clone(), options.public)?;
        let budget = Budget::new(options.memory, options.threads.unwrap_or_else(default_threads))?;
        let opening = OpenOptions {
            memory: options.memory.map(|_| budget.index_bytes),
            direct_io: options.direct_io,
            tmp: options.tmp.clone(),
            ..OpenOptions::default()
        };
        let current = Arc::new(Current::open(index.as_ref(), opening)?);
        let failed = |cause| Error::io(options.listen.to_string(), "listen", cause);
        let listener = std::net::TcpListener::bind(options.listen).map_err(failed)?;
        listener.set_nonblocking(true).map_err(failed)?;
        let routes = Routes {
            guard,
            current,
            quick: Lane::start(budget.threads, budget.connections, false).map_err(failed)?,
            slow: Lane::start(budget.threads, budget.threads * WAITING_PER_THREAD, true)
                .map_err(failed)?,
            threads: budget.threads,
            time_limit: options.time_limit,
            buffers: Arc::new(Semaphore::new(budget.buffer_bytes)),
        };
        let address = listener.local_addr().map_err(failed)?;
        Ok(Self { listener, address, routes: Arc::new(routes), connections: budget.connections })
    }

    /// The address that it listens on.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until `stop` is cancelled. Requests under way then have two seconds to finish. It
    /// blocks the thread, so an async program gives it one of its own.
    pub fn run(self, stop: &Cancellation) -> Result<()> {
        let address = self.address.to_string();
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let outcome = runtime.and_then(|runtime| runtime.block_on(self.accept(stop)));
        outcome.map_err(|cause| Error::io(address, "serve", cause))
    }

    async fn accept(self, stop: &Cancellation) -> io::Result<()> {
        let listener = TcpListener::from_std(self.listener)?;
        let spare = self.connections / REFUSING_SHARE;
        let [serving, refusing] =
            [self.connections - spare, spare].map(|n| Arc::new(Semaphore::new(n)));
        let (closing, _) = watch::channel(());
        let (mut tick, mut refresh) = (interval(TICK), interval(REFRESH));
        while !stop.is_cancelled() {
            let stream = tokio::select! {
                accepted = listener.accept() => accepted,
                _ = tick.tick() => continue,
                _ = refresh.tick() => {
                    let (routes, current) = (Arc::clone(&self.routes), Arc::clone(&self.routes.current));
                    tokio::spawn(async move { routes.quick.run(move || Ok(current.get().is_ok())).await });
                    continue;
                }
            };
            // The process may be out of files. The connections that it has go on meanwhile.
            let Ok((stream, _)) = stream else {
                sleep(TICK).await;
                continue;
            };
            let place = Arc::clone(&serving).try_acquire_owned();
            let routes = place.is_ok().then(|| Arc::clone(&self.routes));
            if let Ok(place) = place.or_else(|_| Arc::clone(&refusing).try_acquire_owned()) {
                let (closing, time_limit) = (closing.subscribe(), self.routes.time_limit);
                tokio::spawn(async move {
                    converse(stream, routes, time_limit, closing).await;
                    drop(place);
                });
            }
        }
        drop(listener);
        closing.send_replace(());
        drop(timeout(GRACE, closing.closed()).await);
        Ok(())
    }
}

/// Answers the requests of one connection. Without `routes`, it answers one, with a 503.
async fn converse(
    stream: TcpStream,
    routes: Option<Arc<Routes>>,
    time_limit: Duration,
    mut closing: watch::Receiver<()>,
) {
    // Without this a reply is only slower.
    drop(stream.set_nodelay(true));
    let (requested, routes) = (Notify::new(), routes.as_deref());
    let service = service_fn(|request| {
        requested.notify_one();
        async move {
            Ok::<_, Infallible>(match routes {
                Some(routes) => routes.reply(request).await,
                None => refuse(Refusal::unavailable("too many connections are open; try again")),
            })
        }
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(READ_TIME)
            .max_buf_size(SMALL_BYTES)
            .keep_alive(routes.is_some())
            .serve_connection(TokioIo::new(stream), service)
    );
    // A client that does not take its reply is let go, and with it the reply's memory.
    let longest_exchange = time_limit.saturating_add(READ_TIME + WRITE_TIME);
    let stalled = async { while timeout(longest_exchange, requested.notified()).await.is_ok() {} };
    tokio::select! {
        _ = connection.as_mut() => {}
        () = stalled => {}
        _ = closing.changed() => {
            connection.as_mut().graceful_shutdown();
            drop(connection.await);
        }
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("address", &self.address).finish_non_exhaustive()
    }
}
