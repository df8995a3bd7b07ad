//! Which file of a crate uses an item of which other, read from the source.
//!
//! An item belongs to the file that defines it, through whatever re-exports it is reached. Code
//! under `#[cfg(test)]` is left out.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A path such as `crate::text::Packed`, or a module's path from the root of its crate.
pub type Path = Vec<String>;

/// For each module, the others whose items it uses.
pub type Imports = BTreeMap<Path, BTreeSet<Path>>;

/// More re-exports in a row than this mean a name such as `memchr::memchr`, which leads to itself.
const MAX_REEXPORTS: usize = 8;

/// What one file says.
#[derive(Default)]
struct File {
    children: Vec<String>,
    /// The names that `use` brings in, with their paths.
    bound: BTreeMap<String, Path>,
    /// Every path in the code, and those of `use` without `pub`.
    used: Vec<Path>,
}

fn is(token: Option<&TokenTree>, text: &str) -> bool {
    token.is_some_and(|token| !matches!(token, TokenTree::Group(_)) && token.to_string() == text)
}

fn ends_item(token: &TokenTree) -> bool {
    matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
        || is(Some(token), ";")
}

impl File {
    fn read(&mut self, code: TokenStream) {
        let tokens: Vec<_> = code.into_iter().collect();
        let mut at = 0;
        while let Some(token) = tokens.get(at) {
            let before = |back: usize| at.checked_sub(back).map(|at| &tokens[at]);
            let rest = &tokens[at + 1..];
            match token {
                TokenTree::Group(attribute) if is(before(1), "#") => {
                    let item = rest.iter().position(ends_item).map_or(rest.len(), |end| end + 1);
                    let is_for_tests = attribute.to_string().replace(' ', "") == "[cfg(test)]";
                    at += if is_for_tests { item } else { 0 };
                }
                TokenTree::Group(group) => self.read(group.stream()),
                TokenTree::Ident(word) if word == "mod" && is(rest.get(1), ";") => {
                    self.children.push(rest[0].to_string());
                    at += 1;
                }
                // `use<..>` lists the lifetimes of a return type, and imports nothing.
                TokenTree::Ident(word) if word == "use" && !is(rest.first(), "<") => {
                    let len = rest.iter().position(|token| is(Some(token), ";")).unwrap();
                    let is_reexport = is(before(1), "pub") || is(before(2), "pub");
                    self.read_use(Path::new(), &rest[..len], is_reexport);
                    at += len;
                }
                TokenTree::Ident(word) if is(before(1), ":") && is(before(2), ":") => {
                    if matches!(before(3), Some(TokenTree::Ident(_))) {
                        self.used.last_mut().unwrap().push(word.to_string());
                    }
                }
                TokenTree::Ident(word) => {
                    // A field or method starts no path, so the empty one stands for it.
                    let is_member = is(before(1), ".") && !is(before(2), ".");
                    self.used.push(if is_member { Path::new() } else { vec![word.to_string()] });
                }
                _ => {}
            }
            at += 1;
        }
    }

    /// Reads what follows `use`, or one branch of that below `path`.
    fn read_use(&mut self, mut path: Path, tree: &[TokenTree], is_reexport: bool) {
        let mut words = tree.iter().filter(|token| !is(Some(token), ":"));
        let mut alias = None;
        while let Some(token) = words.next() {
            match token {
                TokenTree::Group(branches) => {
                    let branches: Vec<_> = branches.stream().into_iter().collect();
                    for branch in branches.split(|token| is(Some(token), ",")) {
                        if !branch.is_empty() {
                            self.read_use(path.clone(), branch, is_reexport);
                        }
                    }
                    return;
                }
                _ if is(Some(token), "as") => alias = words.next().map(ToString::to_string),
                _ if is(Some(token), "self") && !path.is_empty() => {}
                _ => path.push(token.to_string()),
            }
        }
        self.bound.insert(alias.unwrap_or_else(|| path[path.len() - 1].clone()), path.clone());
        if !is_reexport {
            self.used.push(path);
        }
    }
}

/// Where a path leads.
enum Target {
    Module(Path),
    ItemOf(Path),
}

/// Follows `path` as the module `from` writes it. A name of another crate is an item of `from`.
fn resolve(files: &BTreeMap<Path, File>, from: &Path, path: &[String], hops: usize) -> Target {
    let mut module = from.clone();
    for (number, name) in path.iter().enumerate() {
        let (file, is_last) = (&files[&module], number + 1 == path.len());
        let bound = file.bound.get(name).filter(|_| hops < MAX_REEXPORTS);
        match (name.as_str(), bound) {
            ("crate", _) => module.clear(),
            ("super", _) => _ = module.pop(),
            ("self", _) => {}
            // A function may have its module's name. Only a module has more path after it.
            _ if file.children.contains(name) && !(is_last && bound.is_some()) => {
                module.push(name.clone());
            }
            (_, Some(bound)) => match resolve(files, &module, bound, hops + 1) {
                Target::Module(next) => module = next,
                item => return item,
            },
            (_, None) => return Target::ItemOf(module),
        }
    }
    Target::Module(module)
}

/// The imports of the crate whose modules' code `source` gives.
pub fn imports(source: impl Fn(&Path) -> String) -> Imports {
    let (mut files, mut waiting) = (BTreeMap::new(), vec![Path::new()]);
    while let Some(module) = waiting.pop() {
        let mut file = File::default();
        file.read(source(&module).parse().unwrap());
        waiting.extend(
            file.children.iter().map(|child| [&module[..], std::slice::from_ref(child)].concat()),
        );
        files.insert(module, file);
    }
    let used_by = |module: &Path| {
        let targets = files[module].used.iter().map(|path| resolve(&files, module, path, 0));
        let others = targets.filter_map(|target| match target {
            Target::ItemOf(other) if other != *module => Some(other),
            _ => None,
        });
        others.collect()
    };
    files.keys().map(|module| (module.clone(), used_by(module))).collect()
}
