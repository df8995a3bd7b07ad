//! ARCHITECTURE.md's order of modules, and its rule against circles of imports.

mod imports;

use std::collections::{BTreeMap, VecDeque};

use self::imports::{Imports, Path, imports};

const ARCHITECTURE: &str = include_str!("../../../ARCHITECTURE.md");

/// The imports of the crate whose root is the file `root` of this repository.
fn imports_of(root: &str) -> Imports {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(root);
    imports(|module| {
        let stem = root.with_file_name(module.join("/"));
        let file = match module.is_empty() {
            true => root.clone(),
            false if stem.join("mod.rs").exists() => stem.join("mod.rs"),
            false => stem.with_extension("rs"),
        };
        std::fs::read_to_string(&file).unwrap_or_else(|error| panic!("{file:?}: {error}"))
    })
}

fn name(module: &Path) -> String {
    if module.is_empty() { "crate".into() } else { module.join("::") }
}

/// The imports that point down the table of modules in `page`, and the modules that it lacks.
fn against_the_order(page: &str, imports: &Imports) -> Vec<String> {
    let table = page.lines().skip_while(|line| !line.starts_with("| In `src/`")).skip(2);
    let rows: Vec<&str> = table.map_while(|line| line.split('|').nth(1)).collect();
    let row_of = |module: &Path| {
        let quoted = format!("`{}`", module.first()?);
        rows.iter().position(|row| row.contains(&quoted))
    };
    let mut faults = Vec::new();
    for (module, used) in imports {
        match row_of(module) {
            None if module.len() == 1 => faults.push(format!("{} is not listed", name(module))),
            None => {}
            row => {
                let later = used.iter().filter(|other| row_of(other) > row);
                faults.extend(later.map(|other| format!("{} -> {}", name(module), name(other))));
            }
        }
    }
    faults
}

/// The shortest circle through each module, given once, from its first module in the alphabet.
/// A file is part of the modules above it, so what it takes from those is no import.
fn circles(imports: &Imports) -> Vec<String> {
    let through = |start: &Path| {
        let (mut reached_from, mut waiting) = (BTreeMap::new(), VecDeque::from([start]));
        while let Some(module) = waiting.pop_front() {
            for next in imports[module].iter().filter(|&next| !module.starts_with(next)) {
                reached_from.entry(next).or_insert_with(|| {
                    waiting.push_back(next);
                    module
                });
            }
        }
        let mut circle = vec![*reached_from.get(start)?];
        while circle[0] != start {
            circle.insert(0, reached_from[circle[0]]);
        }
        let mut names: Vec<_> = circle.into_iter().map(name).collect();
        let first = (0..names.len()).min_by_key(|&at| &names[at])?;
        names.rotate_left(first);
        Some(format!("{} -> {}", names.join(" -> "), names[0]))
    };
    let mut circles: Vec<_> = imports.keys().filter_map(through).collect();
    circles.sort();
    circles.dedup();
    circles
}

#[test]
fn imports_point_up_the_table_of_modules() {
    let faults = against_the_order(ARCHITECTURE, &imports_of("src/lib.rs"));
    assert!(faults.is_empty(), "against ARCHITECTURE.md:\n{}", faults.join("\n"));
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let roots = [
        "src/lib.rs",
        "src/bin/coverdex/main.rs",
        "python/src/lib.rs",
        "io-sim/src/lib.rs",
        "benches/src/main.rs",
        "datasets/src/lib.rs",
    ];
    let in_crate =
        |root| circles(&imports_of(root)).into_iter().map(move |c| format!("{root}: {c}"));
    let found: Vec<_> = roots.into_iter().flat_map(in_crate).collect();
    assert!(found.is_empty(), "move what both files need into a third:\n{}", found.join("\n"));
}

#[test]
fn both_rules_fail_on_a_tangled_crate() {
    let page =
        "| In `src/` | Job |\n|---|---|\n| `low`, `beside` | |\n| `high` | |\n\n| `stray` | |";
    let made_up = |changed: &str, added: &str| {
        let code = |module: &str| match module {
            "crate" => "mod beside; mod high; mod low; pub use high::Top;",
            "low" => "pub struct Base; #[cfg(test)] mod tests { use crate::Top; } // crate::Top",
            "high" => "mod a; mod b; mod c; pub(crate) use self::a::Top; struct Shared(c::C);",
            "high::a" => "use super::b::{self, B as Bee}; use crate::low::Base; pub struct Top;",
            "high::b" => "pub struct B; fn f() -> super::c::C { memchr::memchr(\"super::Top\") }",
            "high::c" => "use super::Shared; pub struct C;",
            _ => "",
        };
        imports(|module| {
            let module = name(module);
            format!("{}\n{}", code(&module), if module == changed { added } else { "" })
        })
    };
    let faults = |changed, added| {
        let imports = made_up(changed, added);
        [against_the_order(page, &imports), circles(&imports)].concat()
    };
    assert_eq!(faults("beside", "use crate::low::*;"), [""; 0]);
    assert_eq!(faults("crate", "mod stray;"), ["stray is not listed"]);
    assert_eq!(faults("beside", "fn f(_: crate::Top) {}"), ["beside -> high::a"]);
    assert_eq!(faults("low", "use crate::{Top};"), ["low -> high::a", "high::a -> low -> high::a"]);
    for import in ["use super::Top;", "use crate::high; fn f() { high::Top::new() }"] {
        assert_eq!(faults("high::c", import), ["high::a -> high::b -> high::c -> high::a"]);
    }
}
