//! A read-only HTTP server for one index: a JSON API under `/v1/`, and a search page.
//!
//! One thread serves all connections, and never waits for a query. A request passes `guard`, is
//! read whole by `routes`, and goes to one of two `lanes` of worker threads. There `answers` runs
//! it on the `current` index. `messages` has the shapes of requests and replies, from which
//! `openapi` describes the API.

mod answers;
mod current;
mod guard;
mod lanes;
mod limits;
mod messages;
mod openapi;
mod refusal;
mod routes;
mod server;
mod values;

pub use self::server::{ServeOptions, Server};
