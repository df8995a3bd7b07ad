//! The arguments of `serve`.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};

use super::thread_count;

#[derive(Debug, Args)]
pub struct ServeArgs {
    /// The folder of the index
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,

    /// Where to listen. Any address but a loopback one needs --token or --public. Port 0 takes a
    /// free port
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:8080", value_parser = address)]
    pub listen: SocketAddr,

    /// The secret that requests must send as a bearer token. Other users can read a command line,
    /// so prefer the variable COVERDEX_TOKEN
    #[arg(long, conflicts_with = "public")]
    pub token: Option<String>,

    /// Answer anyone who can reach the address, under any host name
    #[arg(long)]
    pub public: bool,

    /// The most resident memory of the whole server, such as 256M [default: map the index]
    #[arg(long, value_name = "SIZE", value_parser = coverdex::parse_size, help_heading = "Resources")]
    pub memory: Option<u64>,

    /// Heavy queries to run at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count(), help_heading = "Resources")]
    pub threads: Option<usize>,

    /// How long a query may wait and run
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    #[arg(help_heading = "Resources")]
    pub time_limit: Duration,

    /// Where to sort hits that do not fit in memory [default: the temporary folder]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Resources")]
    pub tmp: Option<PathBuf>,

    /// Read past the page cache of the operating system
    #[arg(long, help_heading = "Resources")]
    pub direct_io: bool,
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let first = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    first.ok_or("expected ADDRESS:PORT, such as 127.0.0.1:8080 or [::1]:8080")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("expected a number of seconds above 0")
}
