//! The arguments of `remove`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::build::{ReportArgs, ResourceArgs};

/// A removal keeps no checkpoints, so `--resume` starts it afresh, and is not shown.
#[derive(Debug, Args)]
#[command(mut_arg("resume", |resume| resume.hide(true)))]
pub struct RemoveArgs {
    /// The folder of the index
    #[arg(value_hint = ValueHint::DirPath)]
    pub index: PathBuf,

    /// The documents, by the names that locate prints
    #[arg(value_name = "NAME", required_unless_present = "file")]
    pub names: Vec<OsString>,

    /// Read names from a file, one a line; - is standard input
    #[arg(short, long, value_name = "FILE")]
    pub file: Option<PathBuf>,

    #[command(flatten)]
    pub resources: ResourceArgs,

    #[command(flatten)]
    pub report: ReportArgs,
}
