//! A temporary folder to run the command in.

use std::fs::{self, File};
use std::io::{Read, Seek, Write};
use std::os::fd::FromRawFd;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::ptr::null_mut;
use std::sync::LazyLock;

use serde_json::Value;
use tempfile::TempDir;

const COVERDEX: &str = env!("CARGO_BIN_EXE_coverdex");

/// What the budgets allow for the program itself, which is enough once it is optimised.
const PROGRAM_BYTES: u64 = 8 << 20;

/// Unoptimised code is several times as large, and its pages count as resident. The budgets do not
/// allow for that, so it is taken off each peak. It is zero under `cargo test --release`.
static UNOPTIMISED_EXCESS: LazyLock<u64> = LazyLock::new(|| {
    if !cfg!(debug_assertions) {
        return 0;
    }
    let script = "exec \"$COVERDEX\" count idx a b -f <(sleep 0.5; echo c) --memory 16M";
    Sandbox::indexed(&[("t", b"abc")], "").polled(script).0.saturating_sub(PROGRAM_BYTES)
});

pub struct Sandbox(TempDir);

impl Sandbox {
    /// Holds the given files.
    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, bytes)| sandbox.write(name, bytes));
        sandbox
    }

    /// Holds the given files and `idx`, an index of them in that order.
    pub fn indexed(files: &[(&str, &[u8])], options: &str) -> Self {
        let sandbox = Self::with(files);
        let names: String = files.iter().map(|(name, _)| format!("'{name}' ")).collect();
        sandbox.ok(&format!("build {names} -o idx {options}"));
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// A shell script, in which `$COVERDEX` is the command.
    pub fn script(&self, script: &str) -> Command {
        let mut shell = Command::new("bash");
        shell.args(["-c", script]).env("COVERDEX", COVERDEX).env_remove("NO_COLOR");
        shell.env("TERM", "xterm").current_dir(&self.0).stdin(Stdio::null());
        shell
    }

    /// The command, with arguments and redirections as a shell reads them.
    pub fn command(&self, arguments: &str) -> Command {
        self.script(&format!("exec \"$COVERDEX\" {arguments}"))
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// Runs a command that must succeed, and returns its standard output.
    #[track_caller]
    pub fn bytes(&self, arguments: &str) -> Vec<u8> {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments}: {}: {}", output.status, stderr(&output));
        output.stdout
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        String::from_utf8(self.bytes(arguments)).unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Vec<Value> {
        let lines = self.ok(&format!("{arguments} --json"));
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Runs a command that must print no result, exit with 2, and say each of `words`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &[&str]) {
        let output = self.run(arguments);
        let message = stderr(&output);
        assert_eq!(output.status.code(), Some(2), "{arguments}: {message}");
        assert!(output.stdout.is_empty(), "{arguments}");
        for word in words {
            assert!(message.contains(word), "{arguments}: no {word:?} in {message:?}");
        }
    }

    /// The line that `--io-stats` ends standard error with.
    #[track_caller]
    pub fn io_stats(&self, arguments: &str) -> Value {
        let message = stderr(&self.run(&format!("{arguments} --io-stats")));
        serde_json::from_str(message.lines().last().unwrap()).expect(&message)
    }

    /// Runs a command that must succeed, and returns its peak resident memory and its standard
    /// output. The peak is polled, since the kernel's own total includes this process's.
    pub fn measured(&self, arguments: &str) -> (u64, File) {
        self.measured_script(&format!("exec \"$COVERDEX\" {arguments}"))
    }

    /// The same for a script that ends by becoming the command.
    pub fn measured_script(&self, script: &str) -> (u64, File) {
        let (peak, results) = self.polled(script);
        (peak.saturating_sub(*UNOPTIMISED_EXCESS), results)
    }

    fn polled(&self, script: &str) -> (u64, File) {
        let mut results = tempfile::tempfile().unwrap();
        let mut child = self.script(script).stdout(results.try_clone().unwrap()).spawn().unwrap();
        let mut peak_kib = 0;
        while child.try_wait().unwrap().is_none() {
            let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
            if let Some(line) = status.lines().find(|line| line.starts_with("VmHWM:")) {
                peak_kib = line.split_whitespace().nth(1).unwrap().parse().unwrap();
            }
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        assert!(child.wait().unwrap().success(), "{script}");
        results.rewind().unwrap();
        (peak_kib << 10, results)
    }

    /// Everything that a terminal receives from the command, with plain line ends.
    pub fn on_terminal(&self, arguments: &str) -> String {
        let (mut screen, mut terminal) = (0, 0);
        // SAFETY: the two pointers are valid, the other three may be null, and on success the
        // descriptors are new, so each has one owner.
        let (mut screen, mut terminal) = unsafe {
            let failed =
                libc::openpty(&mut screen, &mut terminal, null_mut(), null_mut(), null_mut());
            assert_eq!(failed, 0);
            (File::from_raw_fd(screen), File::from_raw_fd(terminal))
        };
        // Other tests' children may inherit the terminal, so a zero byte marks the end.
        let mut command = self.command(arguments);
        command.stdout(terminal.try_clone().unwrap()).stderr(terminal.try_clone().unwrap());
        let mut shown = Vec::new();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                command.status().unwrap();
                terminal.write_all(b"\0END").unwrap();
            });
            let mut piece = [0; 4096];
            while !shown.ends_with(b"\0END") {
                let len = screen.read(&mut piece).unwrap();
                shown.extend(&piece[..len]);
            }
        });
        String::from_utf8(shown).unwrap().replace("\0END", "").replace("\r\n", "\n")
    }
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Seeded text over the given letters.
pub fn random_text(seed: u64, len: usize, letters: &[u8]) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| letters[rng.usize(..letters.len())]).collect()
}

/// Every start of `pattern` in `text`, by brute force.
pub fn starts<'a>(text: &'a [u8], pattern: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    text.windows(pattern.len()).enumerate().filter(move |(_, w)| *w == pattern).map(|(at, _)| at)
}

/// Token ids as a file of `u16`.
pub fn u16_file(tokens: &[u16]) -> Vec<u8> {
    tokens.iter().flat_map(|token| token.to_le_bytes()).collect()
}
