//! From an HTTP request to its reply.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Bytes, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::{Method, Request, Response, StatusCode};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::answers::Answerer;
use super::current::Current;
use super::guard::Guard;
use super::lanes::Lane;
use super::limits::{MAX_BODY_BYTES, MIN_QUERY_BYTES, READ_TIME, SMALL_BYTES};
use super::messages::{CountRequest, ErrorReply, HealthReply};
use super::openapi;
use super::refusal::{Answer, Refusal};
use crate::index::QueryOptions;
use crate::query::Cancellation;

const JSON: &str = "application/json";

/// The page's files: their paths, types and contents.
const PAGE: [(&str, &str, &str); 3] = [
    ("/", "text/html; charset=utf-8", include_str!("page/index.html")),
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    ("/page.js", "text/javascript; charset=utf-8", include_str!("page/page.js")),
];

/// The page may use its own files and the API, and can turn no string into markup or code.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

pub(super) type Reply = Response<Full<Bytes>>;

/// What all requests share.
pub(super) struct Routes {
    pub guard: Guard,
    pub current: Arc<Current>,
    pub quick: Lane,
    pub slow: Lane,
    pub threads: usize,
    pub time_limit: Duration,
    /// A permit for each byte of large bodies and replies.
    pub buffers: Arc<Semaphore>,
}

/// Bytes that count against [`Routes::buffers`] for as long as they live, if they are many.
#[derive(Default)]
struct Buffer {
    bytes: Vec<u8>,
    permits: Vec<OwnedSemaphorePermit>,
}

impl Buffer {
    /// Counts all of its capacity that is not yet counted.
    fn charge(&mut self, buffers: &Arc<Semaphore>) -> Answer<()> {
        let counted = SMALL_BYTES + self.permits.iter().map(|it| it.num_permits()).sum::<usize>();
        if let more @ 1.. = self.bytes.capacity().saturating_sub(counted) {
            let permit = Arc::clone(buffers).try_acquire_many_owned(more as u32);
            let busy = |_| Refusal::unavailable("too many large requests are in flight; try again");
            self.permits.push(permit.map_err(busy)?);
        }
        Ok(())
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// Cancels a query when its request is dropped, as it is if the client goes away.
struct CancelOnDrop(Cancellation);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// A query whose request is still to be parsed, and whose reply comes as JSON.
type Query = fn(&Answerer, &[u8]) -> Answer<Vec<u8>>;

fn parse<T: DeserializeOwned>(body: &[u8]) -> Answer<T> {
    serde_json::from_slice(body).map_err(|cause| Refusal::invalid(format!("the body: {cause}")))
}

fn to_json(reply: &impl Serialize) -> Vec<u8> {
    let mut json = serde_json::to_vec(reply).unwrap_or_default();
    json.shrink_to_fit();
    json
}

impl Routes {
    pub async fn reply(&self, request: Request<Incoming>) -> Reply {
        self.route(request).await.unwrap_or_else(refuse)
    }

    async fn route(&self, request: Request<Incoming>) -> Answer<Reply> {
        self.guard.check_source(request.headers())?;
        let (path, is_read) =
            (request.uri().path(), matches!(*request.method(), Method::GET | Method::HEAD));
        // The page and the description hold nothing of the index, and the page asks for the token.
        if let Some(&(_, kind, text)) = PAGE.iter().find(|file| file.0 == path) {
            return Ok(if is_read { respond(kind, text) } else { wrong_method("GET, HEAD") });
        }
        if path != "/v1/openapi.json" {
            self.guard.check_token(request.headers())?;
        }
        let query: Query = match path {
            "/v1/info" | "/v1/health" | "/v1/openapi.json" if !is_read => {
                return Ok(wrong_method("GET, HEAD"));
            }
            "/v1/openapi.json" => return Ok(respond(JSON, to_json(&openapi::describe()))),
            "/v1/health" => {
                let queries = self.quick.unfinished() + self.slow.unfinished();
                return Ok(respond(JSON, to_json(&HealthReply { queries })));
            }
            "/v1/info" => {
                return self
                    .run(&self.quick, Buffer::default(), |it, _| Ok(to_json(&it.info()?)))
                    .await;
            }
            "/v1/count" => |it, body| Ok(to_json(&it.count(parse(body)?)?)),
            "/v1/locate" => |it, body| Ok(to_json(&it.locate(parse(body)?)?)),
            "/v1/match" => |it, body| Ok(to_json(&it.matches(parse(body)?)?)),
            "/v1/next" => |it, body| Ok(to_json(&it.next(parse(body)?)?)),
            "/v1/docs" => |it, body| Ok(to_json(&it.docs(parse(body)?)?)),
            "/v1/extract" => |it, body| Ok(to_json(&it.extract(parse(body)?)?)),
            _ => {
                return Err(Refusal::new(
                    StatusCode::NOT_FOUND,
                    "no such path; see /v1/openapi.json",
                ));
            }
        };
        if request.method() != Method::POST {
            return Ok(wrong_method("POST"));
        }
        let is_count = path == "/v1/count";
        let late = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive in time");
        let body = timeout(READ_TIME, self.read(request.into_body())).await.map_err(late)??;
        let lane = if is_count && is_quick_count(&body.bytes) { &self.quick } else { &self.slow };
        self.run(lane, body, query).await
    }

    async fn read(&self, mut body: Incoming) -> Answer<Buffer> {
        let mut buffer = Buffer::default();
        // The hint is what the head has announced, so such a body is refused unread.
        while buffer.bytes.len() as u64 + body.size_hint().lower() <= MAX_BODY_BYTES as u64 {
            let Some(frame) = body.frame().await else { return Ok(buffer) };
            let frame = frame.map_err(|cause| Refusal::invalid(format!("the body: {cause}")))?;
            buffer.bytes.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
            buffer.charge(&self.buffers)?;
        }
        let message = format!("the body is larger than the limit of {MAX_BODY_BYTES} bytes");
        Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message))
    }

    async fn run(&self, lane: &Lane, body: Buffer, query: Query) -> Answer<Reply> {
        let cancel = CancelOnDrop(Cancellation::new());
        let mut options = QueryOptions {
            threads: Some(1),
            cancellation: Some(cancel.0.clone()),
            deadline: Instant::now().checked_add(self.time_limit),
            ..QueryOptions::default()
        };
        let (current, buffers, threads) =
            (Arc::clone(&self.current), Arc::clone(&self.buffers), self.threads);
        let work = move || {
            let index = current.get().map_err(|error| Refusal::unavailable(error.to_string()))?;
            options.memory = Some((index.query_memory() / threads as u64).max(MIN_QUERY_BYTES));
            let bytes = query(&Answerer::new(index, options), body.as_ref())?;
            let mut reply = Buffer { bytes, ..Buffer::default() };
            reply.charge(&buffers).map(|()| reply)
        };
        let seconds = self.time_limit.as_secs_f64();
        let late =
            |_| Refusal::unavailable(format!("the query passed the time limit of {seconds} s"));
        let reply = timeout(self.time_limit, lane.run(work)).await.map_err(late)??;
        Ok(respond(JSON, Bytes::from_owner(reply)))
    }
}

/// Whether this asks for the exact count of one short pattern, or is no count at all.
fn is_quick_count(body: &[u8]) -> bool {
    let is_quick = |it: CountRequest| it.patterns.is_none() && it.mismatches == 0 && !it.iupac;
    body.len() <= SMALL_BYTES && parse(body).map_or(true, is_quick)
}

fn respond(kind: &'static str, body: impl Into<Bytes>) -> Reply {
    let mut reply = Response::new(Full::new(body.into()));
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    reply
        .headers_mut()
        .extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    reply
}

pub(super) fn refuse(Refusal { status, message }: Refusal) -> Reply {
    let mut reply = respond(JSON, to_json(&ErrorReply { error: message }));
    *reply.status_mut() = status;
    let advice = match status {
        StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
        StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1")),
        _ => None,
    };
    reply.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
    reply
}

fn wrong_method(allowed: &'static str) -> Reply {
    let mut reply = refuse(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, format!("use {allowed}")));
    reply.headers_mut().insert(header::ALLOW, HeaderValue::from_static(allowed));
    reply
}
