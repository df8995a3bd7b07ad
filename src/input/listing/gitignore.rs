//! What Git would ignore in the folder that is being listed.
//!
//! The rules come from the `.gitignore` of that folder and of those above it, up to the root of the
//! repository or else the argument, and from `.git/info/exclude`. The user's global rules are not
//! read, so that every machine lists the same files.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::input::notes::Notes;

const GIT: &str = ".git";

#[derive(Default)]
pub(super) struct IgnoreRules {
    /// The rules of each folder, from the outermost to the current one. Folders that are listed one
    /// after the other share most of them.
    chain: Vec<(PathBuf, Gitignore)>,
}

impl IgnoreRules {
    /// Moves to `folder`, which lies `depth` levels below its argument.
    pub fn enter(&mut self, folder: &Path, depth: usize, notes: &mut Notes) {
        let argument = folder.ancestors().nth(depth).unwrap_or(folder);
        let root = argument.canonicalize().unwrap_or_else(|_| argument.to_owned());
        let real = root.join(folder.strip_prefix(argument).unwrap_or(folder));
        let repository = real.ancestors().position(|above| above.join(GIT).exists());
        let mut folders: Vec<_> = real.ancestors().take(repository.unwrap_or(depth) + 1).collect();
        folders.reverse();
        let shared =
            self.chain.iter().zip(&folders).take_while(|((held, _), new)| held == *new).count();
        self.chain.truncate(shared);
        for folder in &folders[shared..] {
            let mut builder = GitignoreBuilder::new(folder);
            let files = [".git/info/exclude", ".gitignore"].map(|name| folder.join(name));
            for error in
                files.iter().filter(|file| file.is_file()).filter_map(|file| builder.add(file))
            {
                notes.skip(format_args!("skipped a rule of Git's: {error}"));
            }
            self.chain.push((
                folder.to_path_buf(),
                builder.build().unwrap_or_else(|_| Gitignore::empty()),
            ));
        }
    }

    /// Whether the item of the current folder that has this name is ignored.
    pub fn ignores(&self, name: &OsStr, is_folder: bool) -> bool {
        let Some((folder, _)) = self.chain.last() else { return false };
        let path = folder.join(name);
        let mut verdicts =
            self.chain.iter().rev().map(|(_, rules)| rules.matched(&path, is_folder));
        name == GIT || verdicts.find(|verdict| !verdict.is_none()).is_some_and(|it| it.is_ignore())
    }
}
