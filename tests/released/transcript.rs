//! Plays `transcript.txt`, whose head says how to read it.

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;

use super::Folder;

/// Whether `found` has all that `wanted` has.
fn includes(found: &Value, wanted: &Value) -> bool {
    match (found, wanted) {
        (_, Value::String(kind)) if kind == "<integer>" => found.is_u64(),
        (_, Value::String(kind)) if kind == "<string>" => found.is_string(),
        (_, Value::String(kind)) if kind == "<array>" => found.is_array(),
        (Value::Object(found), Value::Object(wanted)) => wanted
            .iter()
            .all(|(name, wanted)| found.get(name).is_some_and(|found| includes(found, wanted))),
        (Value::Array(found), Value::Array(wanted)) => {
            found.len() == wanted.len() && found.iter().zip(wanted).all(|(a, b)| includes(a, b))
        }
        _ => found == wanted,
    }
}

fn agrees(found: &str, wanted: &str) -> bool {
    match wanted.strip_prefix("~ ") {
        Some(json) => serde_json::from_str(found)
            .is_ok_and(|found| includes(&found, &serde_json::from_str(json).unwrap())),
        None => found == format!("{wanted}\n"),
    }
}

/// What went otherwise than `transcript` says, a message for each command.
fn play(transcript: &str) -> Vec<String> {
    let folder = Folder::new();
    let programs = Path::new(env!("CARGO_BIN_EXE_coverdex")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let mut lines =
        transcript.lines().filter(|line| !line.is_empty() && !line.starts_with("# ")).peekable();
    let mut faults = Vec::new();
    while let Some(line) = lines.next() {
        let command = line.strip_prefix("$ ").expect(line);
        let (mut wanted, mut status) = (Vec::new(), 0);
        while let Some(line) = lines.next_if(|line| !line.starts_with("$ ")) {
            match line.strip_prefix("? ") {
                Some(code) => status = code.parse().unwrap(),
                None => wanted.push(line),
            }
        }
        let mut shell = Command::new("bash");
        shell.args(["-e", "-o", "pipefail", "-c", command]).stdin(Stdio::null());
        shell.env("PATH", &path).env("LC_ALL", "C").env_remove("NO_COLOR");
        let output = shell.current_dir(folder.path("")).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        let found: Vec<_> = printed.split_inclusive('\n').collect();
        let is_as_wanted = output.status.code() == Some(status)
            && found.len() == wanted.len()
            && found.iter().zip(&wanted).all(|(found, wanted)| agrees(found, wanted));
        if !is_as_wanted {
            let remarks = String::from_utf8_lossy(&output.stderr);
            faults.push(format!("$ {command}\n{printed}{remarks}{}", output.status));
        }
    }
    faults
}

#[test]
fn the_commands_print_what_they_printed() {
    let faults = play(include_str!("transcript.txt"));
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn a_wrong_transcript_fails() {
    let wrong = [
        "$ echo 1\n2",
        "$ echo 1",
        "$ printf 1\n1",
        "$ true\n? 1",
        "$ false",
        "$ echo '{\"a\": 1}'\n~ {\"b\": 1}",
        "$ echo '{\"a\": 1}'\n~ {\"a\": \"<string>\"}",
    ];
    assert_eq!(play(&wrong.join("\n")).len(), wrong.len());
}
