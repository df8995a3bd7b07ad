//! The server, on a thread of its own.

use std::net::ToSocketAddrs;
use std::path::PathBuf;
use std::time::Duration;

use coverdex::{Cancellation, ServeOptions};
use crossbeam::channel::Receiver;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raise;
use crate::waiting::{start, wait};

/// Every option of a server. The Python side fills in the defaults.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Options {
    listen: String,
    token: Option<String>,
    public: bool,
    memory: Option<u64>,
    threads: Option<usize>,
    time_limit: f64,
    direct_io: bool,
    tmp: Option<PathBuf>,
}

/// It serves from its creation until it is stopped or dropped.
#[pyclass(frozen, module = "coverdex._native")]
pub struct Server {
    #[pyo3(get)]
    url: String,
    stop: Cancellation,
    outcome: Receiver<coverdex::Result<()>>,
}

#[pymethods]
impl Server {
    #[new]
    fn new(py: Python<'_>, index: PathBuf, given: Options) -> PyResult<Self> {
        let invalid = |what| PyValueError::new_err(what);
        let address = given.listen.to_socket_addrs().ok().and_then(|mut all| all.next());
        let time_limit =
            Duration::try_from_secs_f64(given.time_limit).ok().filter(|it| !it.is_zero());
        let mut options = ServeOptions::default();
        options.listen = address.ok_or_else(|| invalid("listen is ADDRESS:PORT"))?;
        options.time_limit = time_limit.ok_or_else(|| invalid("time_limit is seconds above 0"))?;
        (options.token, options.public) = (given.token, given.public);
        (options.memory, options.threads) = (given.memory, given.threads);
        (options.direct_io, options.tmp) = (given.direct_io, given.tmp);
        let server = py.detach(|| coverdex::Server::bind(index, &options)).map_err(raise)?;
        let (url, stop) = (format!("http://{}/", server.address()), Cancellation::new());
        let switch = stop.clone();
        Ok(Self { url, stop, outcome: start(move || server.run(&switch))? })
    }

    fn stop(&self) {
        self.stop.cancel();
    }

    /// Waits for the server's end. It gives its outcome once.
    fn wait(&self, py: Python<'_>) -> PyResult<()> {
        wait(py, &self.outcome)?.map_err(raise)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop();
    }
}
