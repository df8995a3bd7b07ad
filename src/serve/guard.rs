//! Who may ask: the checks of Host, Origin and token.

use std::net::IpAddr;

use hyper::StatusCode;
use hyper::header::{AUTHORIZATION, HOST, HeaderMap, ORIGIN};
use hyper::http::uri::Authority;

use super::refusal::{Answer, Refusal};
use crate::{Error, Result};

pub(super) struct Guard {
    /// Whether a request must name this machine as its Host. A web page elsewhere could otherwise
    /// reach a loopback server under its own name, by DNS rebinding.
    is_local: bool,
    token: Option<String>,
}

impl Guard {
    /// Fails if the server would be open to a network without the caller having said so.
    pub fn new(address: IpAddr, token: Option<String>, public: bool) -> Result<Self> {
        let is_loopback = address.to_canonical().is_loopback();
        match &token {
            Some(token)
                if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) =>
            {
                Err(Error::argument("a token is one or more visible ASCII characters"))
            }
            Some(_) if public => Err(Error::argument("a public server has no token")
                .advise("leave out --public or the token")),
            None if !is_loopback && !public => {
                let message = format!("anyone who can reach {address} could read the whole corpus");
                Err(Error::argument(message).advise("give --token, or --public to allow that"))
            }
            _ => Ok(Self { is_local: is_loopback && !public, token }),
        }
    }

    /// Refuses a request that a page of another site has caused.
    pub fn check_source(&self, headers: &HeaderMap) -> Answer<()> {
        let forbidden = |what| Err(Refusal::new(StatusCode::FORBIDDEN, what));
        let host = headers.get(HOST).and_then(|host| host.to_str().ok());
        if self.is_local && !host.is_some_and(names_this_machine) {
            return forbidden("this server answers only as localhost or a loopback address");
        }
        let Some(origin) = headers.get(ORIGIN) else { return Ok(()) };
        match origin.to_str().ok().and_then(|origin| origin.split_once("://")).zip(host) {
            Some(((_, authority), host)) if authority.eq_ignore_ascii_case(host) => Ok(()),
            _ => forbidden("this server answers no page of another origin"),
        }
    }

    pub fn check_token(&self, headers: &HeaderMap) -> Answer<()> {
        let Some(token) = &self.token else { return Ok(()) };
        let given =
            headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        match given {
            Some((scheme, given))
                if scheme.eq_ignore_ascii_case("bearer") && is_same(given, token) =>
            {
                Ok(())
            }
            _ => Err(Refusal::new(
                StatusCode::UNAUTHORIZED,
                "send the token as Authorization: Bearer TOKEN",
            )),
        }
    }
}

/// Any port will do, since a tunnel may have changed it.
fn names_this_machine(host: &str) -> bool {
    let Some(authority) = host.parse::<Authority>().ok().filter(|_| !host.contains('@')) else {
        return false;
    };
    let name = authority.host().trim_start_matches('[').trim_end_matches(']');
    name.eq_ignore_ascii_case("localhost")
        || name.parse::<IpAddr>().is_ok_and(|address| address.to_canonical().is_loopback())
}

/// Takes as long wherever the first difference is.
fn is_same(given: &str, token: &str) -> bool {
    let differences =
        given.bytes().zip(token.bytes()).fold(0, |all, (a, b)| std::hint::black_box(all | a ^ b));
    given.len() == token.len() && differences == 0
}
