//! Ctrl-C and SIGTERM during a build.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use super::sandbox::{Sandbox, random_text};

fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    sandbox.command(arguments).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn send(child: &Child, signal: i32) {
    // SAFETY: `kill` takes no pointers, and the child is not yet reaped, so the id is its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

#[test]
fn an_interrupted_rebuild_keeps_the_old_index_and_resumes() {
    let sandbox = Sandbox::indexed(&[("old", b"old text")], "");
    sandbox.write("new", [&random_text(6, 8 << 20, b"abcdefgh")[..], b"marker"].concat());
    let mut child = start(&sandbox, "build new -o idx --force --threads 1");
    let (mut progress, mut said) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    progress.read_line(&mut said).unwrap();
    send(&child, libc::SIGINT);
    progress.read_to_string(&mut said).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT), "{said}");
    assert!(said.contains("interrupted") && said.contains("--resume"), "{said}");
    assert_eq!(sandbox.ok("count idx old marker"), "1\n0\n");
    sandbox.ok("build new -o idx --force --resume");
    assert_eq!(sandbox.ok("count idx old marker"), "0\n1\n");
}

#[test]
fn a_build_that_waits_for_input_holds_its_output_and_still_stops() {
    let sandbox = Sandbox::with(&[("t", b"text")]);
    let mut child = start(&sandbox, "build - -o idx");
    // More than a pipe holds, so the build is reading by the time this returns.
    let mut input = child.stdin.take().unwrap();
    input.write_all(&vec![b'a'; 2 << 20]).unwrap();
    sandbox.refuses("build t -o idx --force", &["idx", "another"]);
    send(&child, libc::SIGTERM);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    sandbox.refuses("count idx a", &["idx"]);
    sandbox.ok("build t -o idx");
}
