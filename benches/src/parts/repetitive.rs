//! Builds of texts that are all repeats, against prose of the same size in the same budget.

use anyhow::Result;
use datasets::Recipe;

use super::build::Job;
use crate::corpus::Corpus;
use crate::files;
use crate::session::Session;

pub fn run(session: &Session, prose: &Corpus) -> Result<()> {
    let len = prose.text.len() / 2 * 2;
    let generated = |recipe: Recipe| recipe.bytes(len, 1);
    let texts: [(&str, &dyn Fn() -> Vec<u8>); 6] = [
        ("prose (the dictionary)", &|| prose.text[..len].to_vec()),
        ("one repeated byte", &|| generated(Recipe::Random { sigma: 1 })),
        ("Fibonacci word", &|| generated(Recipe::Fibonacci)),
        ("period of 1,000", &|| generated(Recipe::Periodic { period: 1000 })),
        ("half the dictionary, twice", &|| prose.text[..len / 2].repeat(2)),
        ("near-copies", &|| generated(Recipe::NearCopies { length: 1 << 20, spacing: 10_000 })),
    ];
    let folder = session.path("repetitive");
    let (input, threads) = (folder.join("text"), session.options.threads);
    let job = Job { input: &input, format: "raw", memory: prose.name.memory(), threads };
    session.record(|results| results.repetitive.clear())?;
    for (name, text) in texts {
        files::keep(&input, &text())?;
        let build = job.run(session, &folder.join("index"), &[], 3.0)?;
        session.record(|results| results.repetitive.push((name.to_owned(), build)))?;
    }
    files::remove_folder(&folder)
}
