//! Seeded texts of any length, made in constant memory.
//!
//! A [`Recipe`] and a seed name one endless text, so a shorter text is a prefix of a longer one.
//!
//! ```
//! use datasets::Recipe;
//!
//! assert_eq!(Recipe::Fibonacci.bytes(8, 0), b"abaababa");
//! let recipe: Recipe = "random:4".parse()?;
//! assert_eq!(recipe.bytes(1000, 7)[..10], recipe.bytes(10, 7));
//! # Ok::<(), String>(())
//! ```

mod copies;
mod generators;
mod recipe;
mod size;

pub use copies::RotatedCopies;
pub use recipe::Recipe;
pub use size::{format_size, parse_size};
