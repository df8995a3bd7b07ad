//! The command `serve` as a process.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use coverdex::{Builder, Input};

use super::client::Client;

#[test]
fn it_prints_its_address_takes_its_token_from_the_environment_and_ends_cleanly() {
    let folder = tempfile::tempdir().unwrap();
    Builder::new().build(Input::documents(["red fox"]), folder.path()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_coverdex"));
    command.arg("serve").arg(folder.path()).args(["--listen", "127.0.0.1:0"]);
    let mut child = command.env("COVERDEX_TOKEN", "s3cret").stdout(Stdio::piped()).spawn().unwrap();
    let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let client = Client(url.trim_start_matches("http://").trim_end_matches('/').parse().unwrap());
    let statuses =
        ["", "Authorization: Bearer s3cret\r\n"].map(|it| client.get("/v1/info", it).status);

    let _idle = client.send("");
    assert!(
        Command::new("kill").args(["-TERM", &child.id().to_string()]).status().unwrap().success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(0));
    assert_eq!(statuses, [401, 200]);
}
