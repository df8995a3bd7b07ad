//! The server, asked over loopback as a client asks it.

mod answers;
mod client;
mod guards;
#[cfg(feature = "cli")]
mod process;
